//! What a Multiboot kernel finds at its entry, and where a ROM starts.

use syndrome_vm::{Config, Engine, Kind, Linear, Machine, Module, Program, Register, Stop};

use crate::guest::{Guest, assemble};

pub fn kernel(address: u32, code: &str) -> Guest {
    let header = "dd 0x1BADB002, 0x10003, -(0x1BADB002 + 0x10003), $$, $$, 0, 0, $$ + 32";
    Guest::assemble(Kind::Multiboot, &format!("bits 32\norg {address}\n{header}\n{code}"))
}

fn words<const N: usize>(machine: &Machine, address: u32) -> [u32; N] {
    let mut words = [[0; 4]; N];
    machine.peek(Linear(address), words.as_flattened_mut());
    words.map(u32::from_le_bytes)
}

#[test]
fn the_information_describes_memory_and_the_command_line() {
    let mut guest = kernel(0x10_0000, "hlt").arguments(&["x=1"]);
    guest.config.memory_bytes = Some(32 << 20);
    let machine = guest.machine(Engine::default());
    assert_eq!(machine.register(Register::Eax), 0x2BAD_B002);
    assert_eq!((machine.register(Register::Cr0) & 0x8000_0001, machine.register(Register::Eflags)), (1, 2));

    let info: [u32; 13] = words(&machine, machine.register(Register::Ebx));
    assert_eq!((info[0] & 0x45, info[1], info[2]), (0x45, 639, 31 * 1024));
    assert_eq!(words::<3>(&machine, info[4]).map(u32::to_le_bytes), [*b"test", *b" x=1", [0; 4]]);
    assert_eq!(info[11], 3 * 24);
    assert_eq!(words(&machine, info[12]), [20, 0, 0, 0x9_FC00, 0, 1]);
    assert_eq!(words(&machine, info[12] + 48), [20, 1 << 20, 0, 31 << 20, 0, 1]);
}

#[test]
fn a_kernel_prints_on_com1_and_exits_through_its_port() {
    let outcome =
        kernel(0x10_0000, "mov dx, 0x3F8\nmov al, 'A'\nout dx, al\nmov [0xB8000], al\nout 0xF4, al").run();
    assert_eq!((&*outcome.text(), outcome.stop), ("A", Some(Stop::Exit(b'A'))));
}

#[test]
fn the_screen_is_shown_at_the_end() {
    let outcome =
        kernel(0x10_0000, "mov dword [0xB8000 + 160], 0x0769_0748\nmov byte [0xB8000 + 482], 0xDB\nhlt")
            .run();
    assert_eq!((&*outcome.text(), outcome.stop), ("Hi\n\n █\n", Some(Stop::Halt)));
}

#[test]
fn a_kernel_outside_memory_is_refused() {
    for (address, remedy) in [(0x1000_0000, "--mem 257M"), (0xB_0000, "reserved")] {
        let guest = kernel(address, "hlt");
        let error = Machine::new(&guest.program, &guest.config).err().unwrap();
        assert!(error.to_string().contains(remedy), "{error}");
    }
}

#[test]
fn a_rom_ends_at_one_megabyte() {
    let source = "org 0xFF00\nstart: mov ax, cs\nhlt\ntimes 0xF0 - ($ - $$) nop\njmp start\ntimes 0x100 - ($ - $$) nop";
    let outcome = Guest::assemble(Kind::Rom, source).run();
    assert_eq!((outcome.register(Register::Eax), outcome.register(Register::Eip)), (0xF000, 0xFF03));
}

fn bytes(machine: &Machine, address: u32, length: u32) -> Vec<u8> {
    let mut bytes = vec![0; length as usize];
    machine.peek(Linear(address), &mut bytes);
    bytes
}

fn with_modules(mut guest: Guest) -> Machine {
    let modules = vec![Module::new([7; 5000], "initrd a,b"), Module::new([], ""), Module::new(*b"abc", "c")];
    guest.program = guest.program.with_modules(modules);
    guest.arguments(&["x=1"]).machine(Engine::default())
}

#[test]
fn modules_lie_in_pages_behind_the_kernel() {
    let machine = with_modules(kernel(0x10_0000, "hlt"));
    let info: [u32; 7] = words(&machine, machine.register(Register::Ebx));
    assert_eq!((info[0], info[3], info[5]), (0x24F, 0x8000_FFFF, 3));
    let expected =
        [(0x10_2000, &[7; 5000][..], "initrd a,b\0"), (0x10_4000, b"", "\0"), (0x10_4000, b"abc", "c\0")];
    for (entry, (address, content, text)) in (info[6]..).step_by(16).zip(expected) {
        let [start, end, string] = words(&machine, entry);
        assert_eq!((start, &*bytes(&machine, start, end - start)), (address, content));
        assert_eq!(bytes(&machine, string, text.len() as u32), text.as_bytes());
    }
}

fn second_version(tags: &str) -> String {
    format!(
        "bits 32\nheader: dd 0xE85250D6, 0, start - header, -(0xE85250D6 + start - header) & 0xFFFFFFFF
         {tags}\nalign 8, db 0\ndd 0, 8\nstart: out 0xF4, al"
    )
}

/// The layouts are those that GRUB 2.06 writes.
#[test]
fn multiboot_2_gives_its_information_as_tags() {
    let source = format!("section .text\nglobal start\n{}", second_version("dd 1, 16, 4, 6"));
    let machine = with_modules(Guest::new(Kind::Multiboot, assemble(Kind::Linux, &source)));
    let info = machine.register(Register::Ebx);
    assert_eq!((machine.register(Register::Eax), info % 8), (0x36D7_6289, 0));
    let (mut tags, mut at) = (Vec::new(), info + 8);
    while at < info + words::<1>(&machine, info)[0] {
        let [kind, size] = words(&machine, at);
        tags.push((kind, at + 8, size - 8));
        at += size.next_multiple_of(8);
    }
    assert_eq!(tags.iter().map(|tag| tag.0).collect::<Vec<_>>(), [1, 2, 3, 3, 3, 4, 5, 6, 8, 9, 0]);
    assert_eq!(bytes(&machine, tags[0].1, tags[0].2), b"x=1\0");
    let [start, end, text] = words(&machine, tags[4].1);
    assert_eq!((bytes(&machine, start, end - start), text as u16, tags[4].2), (b"abc".into(), 0x63, 10));
    assert_eq!(words(&machine, tags[5].1), [639, 63 * 1024]);
    assert_eq!(words(&machine, tags[7].1), [24, 0, 0, 0, 0x9_FC00, 0, 1, 0]);
    let [count, size, names] = words(&machine, tags[9].1);
    let [_, _, _, address, _, length] = words(&machine, tags[9].1 + 12 + names * size);
    assert_eq!(tags[9].2, 12 + count * size);
    assert!(address >= end && bytes(&machine, address, length).windows(5).any(|name| name == b".text"));
}

#[test]
fn no_damage_to_a_multiboot_2_file_panics() {
    let flat =
        format!("org 0x200000\n{}", second_version("dd 1, 16, 4, 6, 2, 24, header, -1, 0, 0, 3, 12, start"));
    let linked = format!("section .text\nglobal start\n{}", second_version(""));
    let mut config = Config::default();
    config.memory_bytes = Some(4 << 20);
    for sound in [assemble(Kind::Multiboot, &flat), assemble(Kind::Linux, &linked)] {
        // An ELF file ends with its table of sections.
        let places = sound.len().saturating_sub(240)..sound.len();
        let loaded = places.flat_map(|place| [(place, 0), (place, 0xFF)]).filter(|&(place, value)| {
            let mut bytes = sound.clone();
            bytes[place] = value;
            Program::new("k", bytes).is_ok_and(|program| Machine::new(&program, &config).is_ok())
        });
        assert!(loaded.count() > 50);
    }
}

#[test]
fn a_flat_multiboot_2_kernel_gives_its_addresses_in_tags() {
    let flat = |tags: &str| {
        Program::new("k", assemble(Kind::Multiboot, &format!("org 0x200000\n{}", second_version(tags))))
    };
    let entry = "dd 3, 12, start, 0";
    for load in ["header", "-1"] {
        let program = flat(&format!("dd 0x10063, 8\ndd 2, 24, header, {load}, 0, 0\n{entry}")).unwrap();
        assert_eq!(Guest::new(Kind::Multiboot, program.bytes().into()).run().stop, Some(Stop::Exit(0x89)));
    }
    for (tags, cause) in [
        (entry, "an address tag"),
        ("dd 0x63, 8", "not defined"),
        ("dd 1, 12, 99", "requests"),
        ("dd 6, 0", "impossible size"),
        ("dd 1, -1", "impossible size"),
        ("dd 2, 24, header, header + 1, 0, 0", "must rise"),
    ] {
        let error = flat(tags).unwrap_err().to_string();
        assert!(error.contains(cause), "{tags}: {error}");
    }
}
