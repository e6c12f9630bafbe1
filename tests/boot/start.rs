//! What the BIOS leaves behind, for every kind of guest. The expected values were read on QEMU 7.2.

use syndrome_vm::devices::DiskImage;
use syndrome_vm::{Engine, Kind, Linear, Register};

use crate::guest::Guest;
use crate::multiboot::kernel;

fn guests(code: &str) -> [Guest; 3] {
    let code = format!("{code}\ncli\nhlt");
    [Guest::assemble(Kind::Boot, &code), Guest::assemble(Kind::Dos, &code), kernel(0x10_0000, &code)]
}

#[test]
fn the_devices_are_set_up() {
    let cmos = |register: u8| format!("mov al, {register}\nout 0x70, al\nin al, 0x71");
    for (code, expected) in [
        ("in al, 0x21".into(), 0xB8),
        ("in al, 0xA1".into(), 0x8E),
        ("mov al, 0xE2\nout 0x43, al\nin al, 0x40\nand al, 0x3F".into(), 0x34),
        ("mov dx, 0x3FC\nin al, dx".into(), 0x08),
        ("mov dx, 0x1F1\nin al, dx".into(), 0),
        (cmos(0x12) + "\nand al, 0xF0", 0xF0),
        (cmos(0x19), 0x2F),
        (cmos(0x37), 0x20),
    ] {
        for guest in guests(&code) {
            let outcome =
                guest.run_after(|machine| _ = machine.attach_disk(DiskImage::new(vec![0]).unwrap()));
            assert_eq!(outcome.register(Register::Eax) as u8, expected, "{code} in {:?}", guest.program);
        }
    }
}

#[test]
fn the_data_areas_are_filled_in() {
    for guest in guests("") {
        let machine = guest.machine(Engine::default());
        for (address, expected) in [
            (0x413, &[0x7F, 0x02][..]),
            (0x41A, &[0x1E, 0, 0x1E, 0]),
            (0x449, &[3, 0x50, 0, 0, 0x10, 0, 0]),
            (0x460, &[7, 6, 0, 0xD4, 3]),
            (0x475, &[u8::from(guest.program.kind() == Kind::Boot), 0xC0]),
            (0x480, &[0x1E, 0, 0x3E, 0, 0x18, 0x10, 0, 0x60, 0xF9, 0x51, 0x08]),
            (0xF_FFFE, &[0xFC]),
        ] {
            let mut found = vec![0; expected.len()];
            machine.peek(Linear(address), &mut found);
            assert_eq!(found, expected, "{address:#x} in {:?}", guest.program);
        }
    }
}

#[test]
fn a_boot_sector_starts_with_these_registers() {
    let machine = Guest::assemble(Kind::Boot, "hlt").machine(Engine::default());
    let registers = [Register::Eax, Register::Edx, Register::Esp, Register::Eflags, Register::Cs];
    assert_eq!(registers.map(|register| machine.register(register)), [0xAA55, 0x80, 0x6F04, 0x202, 0]);
}

#[test]
fn only_a_real_mode_guest_has_vectors_and_an_extended_data_area() {
    for guest in guests("") {
        let mut machine = guest.machine(Engine::default());
        machine.attach_disk(DiskImage::new(vec![0]).unwrap()).unwrap();
        // The segment of a vector, the pointer to the area, and the heads in a disk's table there.
        let found = [0x43, 0x40F, 0x9_FC3F].map(|address| {
            let mut byte = [0];
            machine.peek(Linear(address), &mut byte);
            byte[0]
        });
        assert_eq!(found, if guest.program.kind() == Kind::Multiboot { [0; 3] } else { [0xF0, 0x9F, 16] });
    }
}

#[test]
fn a_kernel_that_spins_runs_on() {
    let mut guest = kernel(0x10_0000, "jmp $");
    guest.limit = 1000;
    assert_eq!(guest.run().stop, None);
}
