//! The drive's geometry, and the block of facts that IDENTIFY DEVICE returns.

pub(super) const HEADS: u32 = 16;
pub(super) const SECTORS_PER_TRACK: u32 = 63;
/// The most sectors in one block of READ MULTIPLE or WRITE MULTIPLE.
pub(super) const MAX_MULTIPLE: u8 = 16;

pub(super) fn identify(drive: usize, sectors: u32, multiple: u8) -> Vec<u8> {
    let cylinders = (sectors / (HEADS * SECTORS_PER_TRACK)).clamp(1, 16_383);
    let mut words = [0_u16; 256];
    words[0] = 0x0040; // A fixed disk.
    for (default, current, value) in [(1, 54, cylinders), (3, 55, HEADS), (6, 56, SECTORS_PER_TRACK)] {
        (words[default], words[current]) = (value as u16, value as u16);
    }
    put_text(&mut words[10..20], &format!("SYNDROME{drive}"));
    put_text(&mut words[23..27], "1.0");
    put_text(&mut words[27..47], "Syndrome CRC disk");
    words[47] = 0x8000 | u16::from(MAX_MULTIPLE);
    words[49] = 0x0200; // LBA, and no DMA.
    words[53] = 0x0001; // Words 54 to 58 are valid.
    words[59] = 0x0100 | u16::from(multiple);
    for (at, count) in [(57, sectors.min(cylinders * HEADS * SECTORS_PER_TRACK)), (60, sectors)] {
        (words[at], words[at + 1]) = (count as u16, (count >> 16) as u16);
    }
    words[80] = 0x007E; // ATA-1 to ATA-6.
    (words[83], words[84], words[86], words[87]) = (0x5000, 0x4000, 0x1000, 0x4000); // FLUSH CACHE.
    words.into_iter().flat_map(u16::to_le_bytes).collect()
}

/// ATA strings are padded with spaces, and have their first character in a word's high byte.
fn put_text(words: &mut [u16], text: &str) {
    let mut bytes = text.bytes();
    words.fill_with(|| u16::from_be_bytes([0; 2].map(|_| bytes.next().unwrap_or(b' '))));
}
