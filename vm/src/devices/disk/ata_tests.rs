//! Drives the ATA channel as the standard's PIO protocols say.

use super::*;
use crate::devices::CellDamage;
use crate::devices::log::with_reporter;

/// One drive of 2000 sectors, each filled with its own number.
fn channel() -> Ata {
    let mut ata = Ata::new();
    let bytes = (0..2000_u32).flat_map(|sector| sector.to_le_bytes().repeat(128)).collect();
    ata.attach(DiskImage::new(bytes).unwrap()).unwrap();
    ata
}

fn issue(ata: &mut Ata, command: u8, count: u8, address: u32) {
    let [low, middle, high, top] = address.to_le_bytes();
    (2..)
        .zip([count, low, middle, high, top, command])
        .for_each(|(offset, value)| ata.write(offset, value, 0));
}

fn lba(sector: u32) -> u32 {
    0xE000_0000 | sector
}

/// Waits for the interrupt, and reads the status.
fn wait(ata: &mut Ata) -> u8 {
    assert_eq!((ata.alternate_status(), ata.interrupt()), (BSY, false));
    with_reporter(|report| {
        report.now = BUSY_STEPS;
        ata.advance(report);
    });
    assert!(ata.interrupt());
    ata.read(7)
}

fn read_sector(ata: &mut Ata) -> Vec<u32> {
    (0..128).map(|_| ata.read_data(4, 0)).collect()
}

#[test]
fn a_read_interrupts_before_each_sector() {
    let mut ata = channel();
    issue(&mut ata, 0x20, 2, lba(300));
    for sector in [300, 301] {
        assert_eq!(wait(&mut ata), 0x58);
        assert_eq!(read_sector(&mut ata), [sector; 128]);
    }
    assert_eq!((ata.read(7), ata.next_event()), (0x50, None));
}

#[test]
fn write_multiple_interrupts_after_each_block() {
    let mut ata = channel();
    issue(&mut ata, 0xC6, 2, 0);
    assert_eq!(wait(&mut ata), 0x50);
    issue(&mut ata, 0xC5, 3, lba(7));
    assert_eq!((ata.interrupt(), ata.read(7)), (false, 0x58));
    for (words, status) in [(512, 0x58), (256, 0x50)] {
        with_reporter(|report| (0..words).for_each(|_| ata.write_data(2, 0xABCD, report)));
        assert_eq!(wait(&mut ata), status);
    }
    issue(&mut ata, 0xC4, 2, lba(9));
    wait(&mut ata);
    assert_eq!([read_sector(&mut ata), read_sector(&mut ata)], [[0xABCD_ABCD; 128], [10; 128]]);
}

#[test]
fn a_bad_crc_sets_unc_and_names_the_sector() {
    for command in [0xC4, 0x40] {
        let mut ata = channel();
        ata.medium_mut(0).unwrap().damage(0x123, &[9], CellDamage::Flip).unwrap();
        issue(&mut ata, command, 8, lba(0x120));
        assert_eq!(wait(&mut ata), 0x51);
        assert_eq!([1, 2, 3, 4, 5].map(|offset| ata.read(offset)), [UNC, 5, 0x23, 0x01, 0]);
    }
}

#[test]
fn chs_counts_sectors_from_1() {
    let mut ata = channel();
    issue(&mut ata, 0x20, 1, 0xA200_0103);
    wait(&mut ata);
    assert_eq!(read_sector(&mut ata)[0], (16 + 2) * 63 + 2);
}

#[test]
fn bad_requests_are_refused() {
    let mut ata = channel();
    for (command, address, error) in [(0x20, lba(1999), IDNF), (0x30, 0, IDNF), (0xC8, lba(0), ABRT)] {
        issue(&mut ata, command, 2, address);
        assert_eq!((wait(&mut ata), ata.read(1)), (0x51, error));
    }
    issue(&mut ata, 0xEC, 0, 0xF000_0000);
    assert_eq!((ata.read(7), ata.next_event()), (0, None));
}

#[test]
fn identify_gives_the_size_and_the_model() {
    let mut ata = channel();
    issue(&mut ata, 0xEC, 0, lba(0));
    assert_eq!(wait(&mut ata), 0x58);
    let words: Vec<_> = (0..256).map(|_| ata.read_data(2, 0) as u16).collect();
    assert_eq!((&words[60..62], words[27].to_be_bytes()), (&[2000, 0][..], *b"Sy"));
    assert_eq!(ata.read(7), 0x50);
}

#[test]
fn a_reset_ends_a_command_and_leaves_the_signature() {
    let mut ata = channel();
    issue(&mut ata, 0x30, 9, lba(77));
    ata.write_control(RESET);
    ata.write_control(0);
    assert_eq!([1, 2, 3, 4, 5, 7].map(|offset| ata.read(offset)), [1, 1, 1, 0, 0, 0x50]);
}

fn two_drives() -> Ata {
    let mut ata = channel();
    ata.attach(DiskImage::new(vec![7; 4 * SECTOR_BYTES]).unwrap()).unwrap();
    ata
}

/// Selects a drive, and reads its error, count, low address and status.
fn registers(ata: &mut Ata, drive: u8) -> [u8; 4] {
    ata.write(6, 0xE0 | drive << 4, 0);
    [1, 2, 3, 7].map(|offset| ata.read(offset))
}

#[test]
fn each_drive_keeps_its_own_error_and_progress() {
    let mut ata = two_drives();
    ata.clear_errors();
    ata.medium_mut(0).unwrap().damage(12, &[9], CellDamage::Flip).unwrap();
    issue(&mut ata, 0x40, 8, lba(10));
    wait(&mut ata);
    assert_eq!([1, 0].map(|drive| registers(&mut ata, drive)), [[0, 8, 10, 0x50], [UNC, 6, 12, 0x51]]);

    issue(&mut ata, 0x20, 1, 0xF000_0001);
    assert_eq!((wait(&mut ata), read_sector(&mut ata)[0]), (0x58, 0x0707_0707));
    assert_eq!(registers(&mut ata, 0), [UNC, 1, 1, 0x51]);
}

#[test]
fn a_transfer_waits_while_the_other_drive_is_selected() {
    let mut ata = two_drives();
    issue(&mut ata, 0x20, 1, lba(300));
    wait(&mut ata);
    assert_eq!((registers(&mut ata, 1)[3], ata.read_data(2, 0) as u16), (0x50, 0xFFFF));
    assert_eq!((registers(&mut ata, 0)[3], read_sector(&mut ata)), (0x58, vec![300; 128]));
}

#[test]
fn a_reset_and_a_diagnosis_reach_both_drives() {
    for resets in [true, false] {
        let mut ata = two_drives();
        issue(&mut ata, 0x20, 1, 0xF000_0009);
        assert_eq!(wait(&mut ata), 0x51);
        if resets {
            ata.write_control(RESET);
            ata.write_control(0);
        } else {
            issue(&mut ata, 0x90, 1, lba(1));
            wait(&mut ata);
        }
        assert_eq!([0, 1].map(|drive| registers(&mut ata, drive)), [[1, 1, 1, 0x50]; 2]);
    }
}
