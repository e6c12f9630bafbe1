//! The checksums by which an edited or decayed file is told from a sound one. Version 1 has none.

use crc::{CRC_32_ISCSI, Crc, Table};
use rusqlite::Connection;
use rusqlite::types::ValueRef;

use super::file::Version;
use super::problem::Stored;
use crate::campaign::Experiment;

static CRC: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_ISCSI);

/// All that is written once, when a file is created.
const DESCRIPTION: [&str; 7] = [
    "shard, shards FROM campaign",
    "name, value FROM options",
    "role, name, content FROM inputs",
    "name, address, size FROM symbols",
    "address, size, file, line FROM lines",
    "ecc, first_id, experiments, golden_steps, window_from, window_to, cells, steps FROM schemes",
    "ecc, place, address, sites, cells, linear FROM regions",
];

/// Signed, since SQLite then keeps it in four bytes.
pub(super) type Checksum = i32;

pub(super) fn of_description(connection: &Connection) -> Stored<Checksum> {
    let mut digest = CRC.digest();
    for columns in DESCRIPTION {
        let mut select = connection.prepare(&format!("SELECT {columns} ORDER BY rowid"))?;
        let (count, mut rows) = (select.column_count(), select.query(())?);
        while let Some(row) = rows.next()? {
            for column in 0..count {
                let (number, bytes) = match row.get_ref(column)? {
                    ValueRef::Integer(number) => (number, &[][..]),
                    ValueRef::Text(bytes) | ValueRef::Blob(bytes) => (bytes.len() as i64, bytes),
                    _ => (-1, &[][..]),
                };
                digest.update(&number.to_le_bytes());
                digest.update(bytes);
            }
        }
    }
    Ok(digest.finalize().cast_signed())
}

/// It takes in the description's, so that a row from another campaign does not pass.
pub(super) fn of_row(experiment: &Experiment, description: Checksum, version: Version) -> Checksum {
    let Experiment { id, ecc, fault, outcome, weight, site, step, instruction, .. } = experiment;
    let (place, address) = site.columns();
    let instruction = instruction.map_or(u64::MAX, |address| address.0.into());
    let mut digest = CRC.digest();
    digest.update([*id, *weight, address, *step, instruction].map(u64::to_le_bytes).as_flattened());
    for text in [ecc.name(), fault, outcome.name(), place] {
        digest.update(text.as_bytes());
    }
    if version >= Version::Three {
        let Experiment { function, cause, latency, accepted, .. } = experiment;
        let texts = [function, cause].map(Option::as_deref);
        let [first, second] = texts.map(|text| text.map_or(u64::MAX, |text| text.len() as u64));
        digest.update(
            [first, second, latency.unwrap_or(u64::MAX), u64::from(*accepted)]
                .map(u64::to_le_bytes)
                .as_flattened(),
        );
        texts.into_iter().flatten().for_each(|text| digest.update(text.as_bytes()));
    }
    digest.finalize().cast_signed() ^ description
}
