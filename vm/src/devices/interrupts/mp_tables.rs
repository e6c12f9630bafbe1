//! The tables of Intel's MultiProcessor Specification 1.4, by which a kernel finds the APICs.

use super::{CASCADE, IO_APIC_BASE, LOCAL_APIC_BASE, io_apic, io_apic_pin, local_apic};

const POINTER_BYTES: u32 = 16;
const HEADER_BYTES: usize = 44;
const REVISION: u8 = 4;

/// The floating pointer and the configuration table after it, to be stored at `address`:
/// a multiple of 16 from 0xF0000 to 0xFFE00, where kernels search.
pub(crate) fn mp_tables(address: u32) -> Vec<u8> {
    let mut pointer =
        [&b"_MP_"[..], &(address + POINTER_BYTES).to_le_bytes(), &[1, REVISION], &[0; 6]].concat();
    pointer[10] = checksum(&pointer);

    let entries = entries();
    let body = entries.concat();
    let mut table = [
        &b"PCMP"[..],
        &((HEADER_BYTES + body.len()) as u16).to_le_bytes(),
        &[REVISION, 0],
        b"SYNDROME",
        b"ECC PC      ",
        &[0; 6], // No OEM table.
        &(entries.len() as u16).to_le_bytes(),
        &LOCAL_APIC_BASE.to_le_bytes(),
        &[0; 4], // No extended table.
        &body,
    ]
    .concat();
    table[7] = checksum(&table);
    [pointer, table].concat()
}

fn entries() -> Vec<Vec<u8>> {
    let (enabled, boots, family_6, has_apic) = (1, 2, 0x600_u32, 1_u32 << 9);
    let processor = [0, 0, local_apic::VERSION, enabled | boots];
    let mut entries = vec![
        [&processor[..], &family_6.to_le_bytes(), &has_apic.to_le_bytes(), &[0; 8]].concat(),
        [&[1, 0][..], b"ISA   "].concat(),
        [[2, io_apic::ID, io_apic::VERSION, enabled], IO_APIC_BASE.to_le_bytes()].concat(),
    ];
    let lines = (0..16).filter(|&line| line != CASCADE);
    entries.extend(lines.map(|line| vec![3, 0, 0, 0, 0, line, io_apic::ID, io_apic_pin(line)]));
    entries.push(vec![4, 3, 0, 0, 0, 0, 0xFF, 0]); // The 8259s on LINT0.
    entries.push(vec![4, 1, 0, 0, 0, 0, 0xFF, 1]); // NMI on LINT1.
    entries
}

/// The byte that makes the sum 0.
fn checksum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_sub(byte))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kernel_can_walk_the_tables() {
        let bytes = mp_tables(0xF_0000);
        let (pointer, table) = bytes.split_at(16);
        assert_eq!((checksum(pointer), checksum(table)), (0, 0));
        assert_eq!(pointer[4..8], [0x10, 0, 0x0F, 0]);
        assert_eq!(usize::from(u16::from_le_bytes([table[4], table[5]])), table.len());
        assert_eq!(table[36..40], [0, 0, 0xE0, 0xFE]);
        let end = (0..table[34]).fold(44, |at, _| at + if table[at] == 0 { 20 } else { 8 });
        assert_eq!(end, table.len());
    }
}
