name: tlatrace gate
description: Checks the traces that a tlatrace.toml lists against their TLA+ specs, and annotates the failing lines.

inputs:
  manifest:
    description: The path of tlatrace.toml.
    default: tlatrace.toml
  shard:
    description: Which part of the work to do, as I/N.
    default: 1/1
  format:
    description: The form of the report, one of github, text, json, junit and html.
    default: github
  report:
    description: A file to write the report to, instead of the job's log.
    default: ""

runs:
  using: composite
  steps:
    - name: Name the build
      id: build
      shell: bash
      run: |
        cd "$GITHUB_ACTION_PATH"
        sources=$(find Cargo.toml Cargo.lock src {traces,parser,specs,checker}/{Cargo.toml,src} -type f | LC_ALL=C sort)
        echo "key=$(git hash-object --stdin-paths <<<"$sources" | git hash-object --stdin)" >>"$GITHUB_OUTPUT"

    - id: cache
      uses: actions/cache/restore@v4
      with:
        path: ${{ runner.temp }}/tlatrace
        key: tlatrace-${{ runner.os }}-${{ runner.arch }}-${{ steps.build.outputs.key }}

    # From the action's own folder, so that a toolchain which the project pins does not apply.
    - name: Build tlatrace
      if: steps.cache.outputs.cache-hit != 'true'
      shell: bash
      run: |
        cd "$GITHUB_ACTION_PATH"
        cargo install --locked --path . --root "$RUNNER_TEMP/tlatrace"

    # Saved before the gate runs, since a job that fails saves nothing at its end.
    - if: steps.cache.outputs.cache-hit != 'true'
      uses: actions/cache/save@v4
      with:
        path: ${{ runner.temp }}/tlatrace
        key: ${{ steps.cache.outputs.cache-primary-key }}

    - name: Run the gate
      shell: bash
      env:
        MANIFEST: ${{ inputs.manifest }}
        SHARD: ${{ inputs.shard }}
        FORMAT: ${{ inputs.format }}
        REPORT: ${{ inputs.report }}
      run: |
        echo "$RUNNER_TEMP/tlatrace/bin" >>"$GITHUB_PATH"
        if [ -n "$REPORT" ]; then exec >"$REPORT"; fi
        "$RUNNER_TEMP/tlatrace/bin/tlatrace" gate --format "$FORMAT" --shard "$SHARD" -- "$MANIFEST"
