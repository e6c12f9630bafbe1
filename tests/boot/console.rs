//! What the tests of the keyboard and of the screen share, and the cases that print the same on QEMU.

use syndrome_vm::devices::Script;
use syndrome_vm::{Kind, Machine};

use crate::guest::Guest;

/// A guest with the macros of the cases: `SHOW` prints a word, and `END` ends the run.
pub fn guest(kind: Kind, code: &str) -> Guest {
    let mut guest = Guest::assemble(kind, &format!("{}\n{code}\nEND", include_str!("cases/t.inc")));
    guest.limit = 200_000_000;
    guest
}

pub fn printed(guest: &Guest, prepare: impl Fn(&mut Machine)) -> String {
    guest.run_after(prepare).text().trim().into()
}

fn case(kind: Kind, source: &str) -> Guest {
    let source = source.replace("%include \"t.inc\"", include_str!("cases/t.inc"));
    Guest::new(kind, crate::guest::assemble(kind, &source))
}

#[test]
fn the_cases_print_what_qemu_does_and_on_the_first_pc_what_its_releases_did() {
    for (kind, source, typed, on_keyboard, now, at_first) in [
        (Kind::Multiboot, include_str!("cases/keyboard-replies.asm"), "ls\n", true, "71 55 00", "26 A6 55"),
        (Kind::Boot, include_str!("cases/int9-chain.asm"), "a", true, "1E61 0001", "1E61 0000"),
        (Kind::Boot, include_str!("cases/int9-chain.asm"), "a", false, "1E61 0001", "1E61 0000"),
        (Kind::Boot, include_str!("cases/arrow.asm"), "\x1B[Aa", false, "4800 1E61", "011B 1A5B"),
        (Kind::Boot, include_str!("cases/crtc-cursor.asm"), "", false, ".00A4", ".0000"),
        (Kind::Boot, include_str!("cases/mode13.asm"), "", false, "0005 0005 2813", "0000 0000 5013"),
    ] {
        for (first_pc, expected) in [(false, now), (true, at_first)] {
            let mut guest = case(kind, source);
            guest.config.first_pc = first_pc;
            let prepare = |machine: &mut Machine| {
                if on_keyboard {
                    machine.type_on_keyboard();
                }
                machine.set_script(Script::new().send(typed));
            };
            assert_eq!(printed(&guest, prepare), expected, "{source}");
        }
    }
}
