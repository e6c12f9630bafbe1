//! A script that reads the screen, in a campaign.

use syndrome_faults::campaign::Outcome;
use syndrome_vm::Kind;
use syndrome_vm::devices::Script;

use super::exactness::assert_exact;
use super::*;

#[test]
fn pruning_changes_no_outcome() {
    let source = "org 0x7C00\npush 0xB800\npop es\nxor di, di\nmov ax, 0x073E\nstosw
                  again: mov ah, 0\nint 0x16\nmov ah, 7\nstosw\njmp again";
    let options = Options::new().format(syndrome_asm::Format::Bin);
    let bytes = syndrome_asm::assemble("guest.asm", source.as_bytes(), &options).unwrap().bytes;
    let mut subject = Subject::new(Program::with_kind("guest", bytes, Kind::Boot).unwrap());
    subject.script = Script::new().expect_screen(">").send("ab").expect_screen(">ab").stop();
    for target in ["0xB8000..0xB8008", "0x41A..0x422", "reg"] {
        let plan = plan(&[Scheme::None, Scheme::Secded], target, "flip", 1, Sampling::Runs(300));
        assert!(assert_exact(&subject, &plan).iter().any(|&outcome| outcome == Outcome::Masked), "{target}");
    }
}
