//! An archive gives the files that unpacking it would, or an error.

use std::io::{Cursor, Read, Write};

use tar::{Builder, EntryType, Header};
use tlatrace_parser::input::{Source, archive};
use tlatrace_parser::limits;
use zip::CompressionMethod;
use zip::write::{SimpleFileOptions, ZipWriter};

type Files = Vec<(String, Vec<u8>)>;
type Compress = fn(&[u8]) -> Vec<u8>;

fn all(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

const COMPRESSIONS: [(&str, Compress); 4] = [
    ("gzip", |bytes| all(flate2::read::GzEncoder::new(bytes, flate2::Compression::fast()))),
    ("xz", |bytes| all(liblzma::read::XzEncoder::new(bytes, 0))),
    ("bzip2", |bytes| all(bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast()))),
    ("zstd", |bytes| {
        let mut encoder = zstd::stream::read::Encoder::new(bytes, 1).unwrap();
        encoder.include_checksum(true).unwrap();
        all(encoder)
    }),
];

fn files() -> Files {
    let long = format!("zk2/{}/zookeeper.log", "é".repeat(90));
    vec![("empty".into(), vec![]), ("zk1/myid".into(), b"1\n".into()), (long, b"a line\n".repeat(300))]
}

/// A header with any name, also one that a tool would refuse to write.
fn header(name: &str, kind: EntryType, size: usize) -> Header {
    let mut header = Header::new_ustar();
    header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
    header.set_entry_type(kind);
    header.set_size(size as u64);
    header.set_cksum();
    header
}

fn tar_of(build: impl FnOnce(&mut Builder<Vec<u8>>) -> std::io::Result<()>) -> Vec<u8> {
    let mut builder = Builder::new(Vec::new());
    build(&mut builder).unwrap();
    builder.into_inner().unwrap()
}

fn tar(files: &[(String, Vec<u8>)]) -> Vec<u8> {
    tar_of(|tar| {
        files.iter().rev().try_for_each(|(name, bytes)| {
            let mut header = Header::new_gnu();
            header.set_size(bytes.len() as u64);
            tar.append_data(&mut header, name, &bytes[..])
        })
    })
}

fn zip(files: &[(String, Vec<u8>)], method: CompressionMethod) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        zip.start_file(name, SimpleFileOptions::default().compression_method(method)).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// The files in each form that has a checksum of their content.
fn guarded_forms() -> Vec<Vec<u8>> {
    let tars = COMPRESSIONS.map(|(_, compress)| compress(&tar(&files())));
    let zips = [CompressionMethod::Stored, CompressionMethod::Deflated].map(|method| zip(&files(), method));
    tars.into_iter().chain(zips).collect()
}

fn unpacked(bytes: &[u8]) -> Result<Files, String> {
    let members = archive::members(&Source::bytes("b", bytes)).map_err(|error| error.to_string())?;
    let file =
        |member: &Source| (member.name().strip_prefix("b/").unwrap().to_owned(), all(member.raw().unwrap()));
    Ok(members.iter().map(file).collect())
}

#[test]
fn every_compression_is_undone_in_all_its_parts_and_damage_is_named() {
    for (name, compress) in COMPRESSIONS {
        let whole = [compress(b"one\ntw"), compress(b"o\n")].concat();
        assert_eq!(Source::bytes("f", &whole[..]).text().unwrap(), "one\ntwo\n", "{name}");
        let error = Source::bytes("f", &whole[..whole.len() - 3]).text().unwrap_err();
        assert_eq!(error.message, format!("the {name} data is cut off"));
    }
    assert_eq!(Source::bytes("f", "BZh9 is no bzip2").text().unwrap(), "BZh9 is no bzip2\n");
}

#[test]
fn every_form_gives_the_files_in_the_order_of_their_paths() {
    let joined = [tar(&files()[..1]), tar(&files()[1..])].concat();
    let zip_in_gzip = COMPRESSIONS[0].1(&zip(&files(), CompressionMethod::Bzip2));
    for form in guarded_forms().into_iter().chain([tar(&files()), joined, zip_in_gzip]) {
        assert_eq!(unpacked(&form), Ok(files()));
    }
}

#[test]
fn names_stay_inside_and_links_and_later_copies_count_as_on_disk() {
    let bytes = tar_of(|tar| {
        for (name, text) in [("../../up", "1"), ("/etc/./root", "2"), ("twice", "3"), ("./twice", "4")] {
            tar.append(&header(name, EntryType::Regular, 1), text.as_bytes())?;
        }
        tar.append_link(&mut header("", EntryType::Link, 0), "hard", "twice")?;
        let links = [("etc/soft", "../up"), ("outside", "/etc/root"), ("loop", "loop")];
        links
            .iter()
            .try_for_each(|(name, to)| tar.append_link(&mut header("", EntryType::Symlink, 0), name, to))
    });
    let expected = [("etc/root", "2"), ("etc/soft", "1"), ("hard", "4"), ("twice", "4"), ("up", "1")];
    assert_eq!(unpacked(&bytes).unwrap(), expected.map(|(name, text)| (name.to_owned(), text.into())));
}

fn sparse_tar() -> Vec<u8> {
    let mut data = b"2\n0\n2\n5\n1\n".to_vec();
    data.resize(512, 0);
    data.extend(b"abc");
    tar_of(|tar| {
        tar.append_pax_extensions([("GNU.sparse.name", &b"log.1"[..]), ("GNU.sparse.realsize", b"8")])?;
        tar.append(&header("GNUSparseFile.0/log.1", EntryType::Regular, data.len()), &data[..])
    })
}

#[test]
fn a_sparse_file_gets_its_name_and_its_holes_back() {
    assert_eq!(unpacked(&sparse_tar()).unwrap(), [("log.1".to_owned(), b"ab\0\0\0c\0\0".to_vec())]);
}

#[test]
fn archives_nest_up_to_the_limit() {
    let wrap = |inner: Vec<u8>, _| zip(&[("in.zip".to_owned(), inner)], CompressionMethod::Deflated);
    let deepest = (1..limits::ARCHIVE_NESTING).fold(tar(&files()), wrap);
    assert_eq!(unpacked(&deepest).unwrap()[1], ("in.zip/in.zip/in.zip/zk1/myid".to_owned(), b"1\n".to_vec()));
    assert!(unpacked(&wrap(deepest, 0)).unwrap_err().contains("nested more than 4 deep"));
}

#[test]
fn what_is_over_a_limit_is_refused_before_it_is_read() {
    let refusal = |header: Header, rest: &[u8]| unpacked(&[header.as_bytes(), rest].concat()).unwrap_err();
    assert!(refusal(header("zeros", EntryType::Regular, 2 << 30), &[]).contains("expands to more than"));
    // Transaction logs are mostly padding, so this one is taken, and found to be cut off.
    assert!(refusal(header("version-2/log.1a", EntryType::Regular, 2 << 30), &[]).contains("cut off"));
    let mut endless_name = Header::new_gnu();
    endless_name.set_entry_type(EntryType::GNULongName);
    endless_name.set_size(1 << 40);
    endless_name.set_cksum();
    assert!(refusal(endless_name, &vec![b'a'; 5 << 20]).contains("belong to no file"));
    let folder = header("folder/", EntryType::Directory, 0);
    assert!(
        refusal(folder.clone(), &folder.as_bytes().repeat(limits::ARCHIVE_ENTRIES))
            .contains("100000 entries")
    );
}

#[test]
fn an_archive_that_is_cut_anywhere_is_an_error() {
    let plain = tar(&files());
    // Half of the end mark is enough, as it is for tar.
    for form in guarded_forms().iter().map(Vec::as_slice).chain([&plain[..plain.len() - 512]]) {
        for length in (0..form.len()).step_by(8) {
            assert!(unpacked(&form[..length]).is_err(), "{length} of {} bytes", form.len());
        }
    }
}

#[test]
fn seeded_damage_never_panics_or_alters_a_file_unnoticed() {
    let rounds = std::env::var("TLATRACE_FUZZ_ROUNDS").map_or(300, |rounds| rounds.parse().unwrap());
    let guarded = guarded_forms().into_iter().map(|form| (form, true));
    let mut rng = fastrand::Rng::with_seed(7);
    for (form, is_guarded) in guarded.chain([(tar(&files()), false), (sparse_tar(), false)]) {
        for round in 0..rounds {
            let mut bytes = form.clone();
            for _ in 0..rng.usize(1..4) {
                let at = rng.usize(..bytes.len());
                match rng.u8(..8) {
                    0 => drop(bytes.remove(at)),
                    1 => bytes.insert(at, rng.u8(..)),
                    2 | 3 => bytes[at] = rng.u8(b'0'..=b'9'),
                    _ => bytes[at] ^= 1 << rng.u8(..8),
                }
            }
            for (name, content) in unpacked(&bytes).into_iter().flatten().filter(|_| is_guarded) {
                assert!(files().iter().any(|(_, own)| *own == content), "round {round}: {name}");
            }
        }
    }
}
