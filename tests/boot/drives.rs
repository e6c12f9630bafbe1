//! Floppies, hard disks and CDs under `int 0x13`. The expected registers are SeaBIOS's.

use syndrome_vm::devices::{CellDamage, DiskImage};
use syndrome_vm::{Kind, Register, Stop};

use crate::guest::{Guest, Outcome, assemble};
use crate::shell::syndrome_in;

/// Each sector behind the code is filled with its own number, in words.
fn image(sectors: u32, code: &str) -> Vec<u8> {
    let mut bytes =
        assemble(Kind::Boot, &format!("org 0x7C00\n{code}\njmp $\ntimes 510 - ($ - $$) db 0\ndw 0xAA55"));
    bytes.extend((1..sectors).flat_map(|sector| (sector as u16).to_le_bytes().repeat(256)));
    bytes
}

/// The boot record in block 17, the catalogue in block 19, and the boot image from block 20.
pub fn iso(emulation: u8, sectors: u8, boot_image: &[u8]) -> Vec<u8> {
    let mut bytes = vec![0; 20 * 2048];
    let mut put = |offset: usize, part: &[u8]| bytes[offset..][..part.len()].copy_from_slice(part);
    put(16 * 2048, b"\x01CD001\x01");
    put(17 * 2048, b"\0CD001\x01EL TORITO SPECIFICATION");
    put(17 * 2048 + 0x47, &[19]);
    put(18 * 2048, b"\xFFCD001\x01");
    put(19 * 2048, &[1]);
    put(19 * 2048 + 28, &[0xAA, 0x55, 0x55, 0xAA, 0x88, emulation, 0, 0, 0, 0, sectors, 0, 20]);
    bytes.extend(boot_image);
    bytes.resize(bytes.len().next_multiple_of(2048), 0);
    bytes
}

#[test]
fn a_cut_iso_is_named_even_if_it_is_a_hard_disk_too() {
    let mut whole = iso(0, 4, &[0xF4; 4096]);
    whole[16 * 2048 + 80] = 22;
    for is_hybrid in [false, true] {
        whole[..2].copy_from_slice(&[0xEB, 0xFE]);
        whole[510..512].copy_from_slice(if is_hybrid { &[0x55, 0xAA] } else { &[0, 0] });
        assert!(syndrome_vm::Program::new("a.iso", whole.clone()).is_ok());
        for length in [33_000, 36_000, 21 * 2048] {
            let error = syndrome_vm::Program::new("a.iso", whole[..length].to_vec()).err().unwrap();
            assert!(error.to_string().contains("truncated"), "{error}");
        }
    }
}

/// AX, BX, CX, DX and the carry flag.
fn answer(outcome: &Outcome) -> [u16; 5] {
    let [ax, bx, cx, dx, flags] =
        [Register::Eax, Register::Ebx, Register::Ecx, Register::Edx, Register::Eflags]
            .map(|register| outcome.register(register) as u16);
    [ax, bx, cx, dx, flags & 1]
}

fn run(bytes: Vec<u8>) -> [u16; 5] {
    answer(&Guest::new(Kind::Boot, bytes).run())
}

const READ_BLOCK: &str =
    "mov si, packet\nmov ah, 0x42\nint 0x13\nmov bx, [0x9000 + 2047 * 2]\nmov cx, [si + 2]\njmp $
                          packet: dw 16, 2, 0x9000, 0\ndq";

#[test]
fn each_floppy_format_has_its_geometry() {
    for (cylinders, heads, sectors, [drive_type, drive]) in [
        (40, 1, 8, [2, 0x4F0F]),
        (40, 1, 9, [2, 0x4F0F]),
        (40, 2, 8, [2, 0x4F0F]),
        (40, 2, 9, [2, 0x4F0F]),
        (80, 2, 9, [4, 0x4F12]),
        (80, 2, 15, [2, 0x4F0F]),
        (80, 2, 18, [4, 0x4F12]),
        (80, 2, 36, [5, 0x4F24]),
    ] {
        let size = cylinders * heads * sectors;
        assert_eq!(run(image(size, "mov ah, 8\nint 0x13")), [0, drive_type, drive, 0x0101, 0], "{size}");
        let read = |cylinder: u32| {
            let place = format!("mov ch, {cylinder}\nmov cl, {sectors}\nmov dh, {}", heads - 1);
            run(image(size, &format!("{place}\nmov ax, 0x201\nmov bx, 0x8000\nint 0x13\nmov bx, [bx]")))
        };
        assert_eq!(read(cylinders - 1)[..2], [1, size as u16 - 1], "{size}");
        assert_eq!(read(cylinders)[..2], [0x101, 0], "{size}");
    }
}

#[test]
fn a_floppy_has_a_table_and_a_status_but_no_extensions() {
    let table = run(image(2880, "mov ah, 8\nint 0x13\nmov ax, [es:di + 3]\nsub di, [0x78]\nmov bx, di"));
    assert_eq!(table[..2], [0x1202, 0]);
    let extensions =
        run(image(2880, "mov ah, 0x41\nmov bx, 0x55AA\nint 0x13\nmov cl, [0x441]\nmov ch, [0x474]"));
    assert_eq!(extensions, [0x0155, 0x55AA, 1, 0, 1]);
}

#[test]
fn a_hard_disk_has_the_geometry_that_seabios_reports() {
    assert_eq!(run(image(20_480, "mov ah, 8\nint 0x13")), [0, 0, 0x123F, 0x0F01, 0]);
    assert_eq!(run(image(20_480, "mov ax, 0x1500\nint 0x13")), [0x300, 0, 0, 0x4AD0, 0]);
    assert_eq!(run(image(9, "mov ah, 8\nint 0x13")), [0, 0, 0x003F, 0x0F01, 0]);
    let table =
        run(image(20_480, "les si, [0x41 * 4]\nmov ax, [es:si]\nmov bl, [es:si + 2]\nmov cl, [es:si + 14]"));
    assert_eq!(table[..3], [20, 16, 63]);
}

#[test]
fn a_disk_beside_a_floppy_or_a_cd_is_the_first_hard_disk() {
    let code = "mov ax, 0x201\nmov bx, 0x8000\nmov cx, 1\nmov dx, 0x80\nint 0x13\nmov bx, [bx]
                mov dx, 0x1F6\nmov al, 0xF0\nout dx, al\ninc dx\nin al, dx\nmov ch, al\nmov cl, [0x475]
                dec dx\nmov al, 0xE0\nout dx, al\ninc dx\nmov al, 0x20\nout dx, al
                busy: in al, dx\ntest al, 0x80\njnz busy\nmov dl, 0xF0\nin ax, dx";
    for bytes in [image(2880, code), iso(0, 1, &image(1, code))] {
        let disk = DiskImage::new(vec![7; 4096]).unwrap();
        let outcome =
            Guest::new(Kind::Boot, bytes).run_after(|machine| _ = machine.attach_disk(disk.clone()));
        assert_eq!(answer(&outcome)[..3], [0x0707, 0x0707, 1]);
    }
}

#[test]
fn a_floppy_alone_is_a_hard_disk_too() {
    let code = "mov ax, 0x201\nmov bx, 0x8000\nmov cx, 2\nmov dx, 0x180\nint 0x13\nmov bx, [bx]";
    assert_eq!(run(image(2880, code))[..2], [1, 19]);
}

#[test]
fn a_cd_is_loaded_and_read_in_blocks_of_2048_bytes() {
    let cd = |code: &str| iso(0, 4, &image(16, code));
    assert_eq!(run(cd("mov bx, [0x7C00 + 2046]\nmov cx, [0x7C00 + 2048]")), [0xAA55, 3, 0, 0xE0, 0]);
    assert_eq!(run(cd(&format!("{READ_BLOCK} 21"))), [0x0055, 11, 2, 0xE0, 0]);
    assert_eq!(run(cd(&format!("{READ_BLOCK} 23")))[2..], [1, 0xE0, 1]);
    assert_eq!(run(cd(&format!("{} 21", READ_BLOCK.replace("0x42", "0x43"))))[0], 0x0355);
    let packet = "mov ax, 0x4B01\nmov si, 0x9000\nint 0x13\nmov ax, [si]\nmov bx, [si + 4]\nmov cx, [si + 12]\nmov dl, [si + 2]";
    assert_eq!(run(cd(packet)), [0x13, 20, 0x7C0, 0xE0, 0]);
    assert_eq!(
        run(cd("mov ah, 0x48\nmov si, 0x9000\nmov byte [si], 30\nint 0x13\nmov bx, [si + 24]"))[1],
        2048
    );

    let damaged = Guest::new(Kind::Boot, cd(&format!("{READ_BLOCK} 21")))
        .run_after(|machine| machine.damage_sector(0, 22 * 4 + 1, &[5], CellDamage::Flip).unwrap());
    assert_eq!(answer(&damaged), [0x1055, 0, 1, 0xE0, 1]);
}

#[test]
fn a_floppy_on_a_cd_is_drive_0() {
    let code = "mov ax, 0x201\nmov bx, 0x8000\nmov cx, 0x0102\nint 0x13\nmov bx, [bx]";
    assert_eq!(run(iso(2, 1, &image(2880, code))), [1, 37, 0x0102, 0, 0]);
}

#[test]
fn the_first_pc_boots_every_image_as_a_hard_disk() {
    let mut hybrid = iso(0, 1, &image(1, "mov bx, 2"));
    hybrid[..512].copy_from_slice(&image(1, "mov bx, 1"));
    assert_eq!(run(hybrid.clone())[1..4], [2, 0, 0xE0]);
    for bytes in [hybrid, image(2880, "mov bx, 1")] {
        let mut guest = Guest::new(Kind::Boot, bytes);
        guest.config.first_pc = true;
        assert_eq!(answer(&guest.run()), [0, 1, 0, 0x80, 0]);
    }
}

#[test]
fn no_damage_to_a_catalogue_panics() {
    let sound =
        iso(2, 1, &image(8, "mov ax, 0x0210\nmov cx, 1\nmov bx, 0x8000\nint 0x13\nmov ax, 0x4B01\nint 0x13"));
    let places = (19 * 2048..19 * 2048 + 44).chain(17 * 2048 + 0x47..17 * 2048 + 0x4B);
    let mut stops = Vec::new();
    for (place, value) in places.flat_map(|place| [0, 1, 3, 0x88, 0xFF].map(|value| (place, value))) {
        let mut bytes = sound.clone();
        bytes[place] = value;
        if let Ok(program) = syndrome_vm::Program::new("cd", bytes) {
            stops.push(Outcome::of(syndrome_vm::Machine::new(&program, &<_>::default()).unwrap(), 1000).stop);
        }
    }
    assert!(stops.contains(&Some(Stop::Halt)) && stops.len() < 240);
}

#[test]
#[ignore = "needs grub-mkrescue, with GRUB's i386-pc files"]
fn grub_boots_a_kernel_with_a_module_from_a_cd() {
    let folder = tempfile::tempdir().unwrap();
    let files = folder.path().join("cd/boot");
    std::fs::create_dir_all(files.join("grub")).unwrap();
    for (source, lines, expected) in [
        (include_str!("cases/module.asm"), "multiboot /boot/kernel\nmodule /boot/kernel", '1'),
        (include_str!("cases/multiboot2.asm"), "multiboot2 /boot/kernel", '2'),
    ] {
        std::fs::write(files.join("kernel"), assemble(Kind::Linux, source)).unwrap();
        std::fs::write(files.join("grub/grub.cfg"), format!("{lines}\nboot\n")).unwrap();
        let mut grub = std::process::Command::new("grub-mkrescue");
        assert!(grub.args(["-o", "os.iso", "cd"]).current_dir(&folder).output().unwrap().status.success());
        let ran = syndrome_in(folder.path(), ["run", "os.iso", "--max-steps", "1e9"]);
        assert!(ran.status == 0 && ran.stdout.contains(expected), "{}{}", ran.stdout, ran.stderr);
    }
}
