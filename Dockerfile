# The command alone, for a gate:
#
#   docker build -t tlatrace .
#   docker run --rm -v "$PWD:/work:ro" tlatrace gate

FROM rust:1.95-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo install --locked --path . --root /usr/local

FROM debian:bookworm-slim
COPY --from=build /usr/local/bin/tlatrace /usr/local/bin/tlatrace
WORKDIR /work
ENTRYPOINT ["tlatrace"]
CMD ["gate"]
