//! A zip file, read in memory. No name in it ever becomes a path on the host.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::{Result, ensure};
use flate2::read::DeflateDecoder;
use rawzip::{CompressionMethod, ReaderAt, ZipArchive, ZipArchiveEntryWayfinder, ZipLocator};

pub const MAX_ENTRIES: usize = 100_000;
/// The class's archive, a student's in that, and two more.
const MAX_NESTING: usize = 4;
const MAX_UNPACKED_BYTES: u64 = 256 << 20;

/// The letters of code page 437 from 0x80 on. It is the format's own, and Windows writes names in it.
const LEGACY_LETTERS: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑ";

type Source = Box<dyn ReaderAt + Send + Sync>;

/// The bytes that have been unpacked for one student.
#[derive(Default)]
pub struct Unpacked(AtomicU64);

pub struct Archive {
    zip: ZipArchive<Source>,
    /// By path. That of a folder ends in a slash.
    pub entries: BTreeMap<String, Entry>,
    /// The paths that are absolute or have a `..`.
    pub escapes: Vec<String>,
    /// 1 for an archive that is in no other.
    pub nesting: usize,
}

pub struct Entry {
    place: ZipArchiveEntryWayfinder,
    is_deflated: bool,
    pub is_link: bool,
    /// Why it cannot be read.
    refusal: Option<&'static str>,
}

impl Archive {
    pub fn open(source: Source, length: u64, nesting: usize) -> Result<Self> {
        ensure!(nesting <= MAX_NESTING, "archives are nested more than {MAX_NESTING} deep");
        let mut buffer = vec![0; rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
        let zip =
            ZipLocator::new().locate_in_reader(source, &mut buffer, length).map_err(|(_, error)| error)?;
        let (mut entries, mut escapes) = (BTreeMap::new(), Vec::new());
        let (mut records, mut count) = (zip.entries(&mut buffer), 0);
        while let Some(record) = records.next_entry()? {
            count += 1;
            ensure!(count <= MAX_ENTRIES, "it has more than {MAX_ENTRIES} entries");
            // PowerShell writes backslashes.
            let name = decode(record.file_path().as_bytes()).replace('\\', "/");
            let parts: Vec<&str> = name.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
            if parts.is_empty() {
                continue;
            }
            if name.starts_with('/') || name.get(1..3) == Some(":/") || parts.contains(&"..") {
                escapes.push(name);
                continue;
            }
            let path = parts.join("/") + if name.ends_with('/') { "/" } else { "" };
            let (method, is_link) = (record.compression_method(), record.mode().is_symlink());
            let is_deflated = method == CompressionMethod::DEFLATE;
            let refusals = [
                (entries.contains_key(&path), "the archive has two entries of that name"),
                (is_link, "it is a link"),
                (record.flags().is_encrypted(), "it is encrypted"),
                (!is_deflated && method != CompressionMethod::STORE, "only Deflate compression is read"),
            ];
            let refusal = refusals.into_iter().find_map(|(applies, reason)| applies.then_some(reason));
            entries.insert(path, Entry { place: record.wayfinder(), is_deflated, is_link, refusal });
        }
        Ok(Self { zip, entries, escapes, nesting })
    }

    pub fn read(&self, path: &str, unpacked: &Unpacked) -> io::Result<Vec<u8>> {
        let entry = self.entries.get(path).ok_or(io::ErrorKind::NotFound)?;
        if let Some(reason) = entry.refusal {
            return Err(io::Error::other(reason));
        }
        let size = entry.place.uncompressed_size_hint().max(entry.place.compressed_size_hint());
        if size > MAX_UNPACKED_BYTES - unpacked.0.load(Relaxed) {
            let limit = MAX_UNPACKED_BYTES >> 20;
            return Err(io::Error::other(format!(
                "it passes the limit of {limit} MiB unpacked for one student"
            )));
        }
        unpacked.0.fetch_add(size, Relaxed);

        let file = self.zip.get_entry(entry.place).map_err(io::Error::other)?;
        let contents: Box<dyn Read> = if entry.is_deflated {
            Box::new(DeflateDecoder::new(file.reader()))
        } else {
            Box::new(file.reader())
        };
        let mut bytes = Vec::new();
        // The stated size may be a lie. One byte more makes the verifier say so.
        file.verifying_reader(contents.take(size + 1)).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

/// macOS writes UTF-8 without setting the flag for it, so the bytes decide.
fn decode(name: &[u8]) -> String {
    let legacy = |&byte: &u8| match byte.checked_sub(0x80) {
        None => char::from(byte).to_string(),
        Some(index) => LEGACY_LETTERS.chars().nth(index.into()).map_or(format!("%{byte:02X}"), String::from),
    };
    str::from_utf8(name).map_or_else(|_| name.iter().map(legacy).collect(), String::from)
}

#[test]
fn names_are_utf_8_or_code_page_437() {
    assert_eq!([&b"Zo\x89 M\x81ller"[..], "Zoë Müller".as_bytes()].map(decode), ["Zoë Müller"; 2]);
    assert_eq!(decode(b"\xA5\xE0"), "Ñ%E0");
}
