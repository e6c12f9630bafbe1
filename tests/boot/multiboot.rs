//! What a Multiboot kernel finds at its entry, and where a ROM starts.

use syndrome_vm::{Engine, Kind, Linear, Machine, Register, Stop};

use crate::guest::Guest;

fn kernel(address: u32, code: &str) -> Guest {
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
