//! Each model, place and moment, judged by what the guest then computes. `sum` adds 10, 20, ... 100.

use crate::{Folder, record, run};

#[test]
fn one_flip_is_corrected_two_raise_nmi_and_bare_memory_is_wrong() {
    let fault = "sum --fault flip,mem=total,at=sum_loop#5";
    assert_eq!(run(&format!("{fault},bits=3")).exits(0).output, "sum = 550\n");
    assert_eq!(run(&format!("{fault},bits=3+6")).exits(135).output, "");
    assert_eq!(
        run(&format!("{fault},bits=3 --ecc NONE")).exits(0).output,
        format!("sum = {}\n", (100 ^ 8) + 450)
    );
}

#[test]
fn each_model_changes_the_sum_as_arithmetic_says() {
    for (faults, sum) in [
        ("flip,mem=numbers+4,bits=0+9", 550 + 1 + 512),
        ("burst,mem=total,bits=6,len=4", 550 + 0b11_1100_0000),
        ("burst,mem=total,cells=7,len=2", 550 + 0b1_1000_0000),
        ("set,mem=total,value=0x0100,at=sum_loop#10", 256 + 100),
        ("set,mem=numbers,bits=1+4,value=0b10", 550 - 2 + 16),
        // The instructions of a turn are mov, add, add and loop, from step 2 on.
        ("flip,reg=eax,bits=10,at=3", 550 + 1024),
        ("flip,reg=eax,bits=10,at=2", 550),
        ("set,reg=cl,value=3,at=sum_loop", 60),
        ("skip,at=7", 550 - 20),
        ("skip,at=sum_loop+2#3", 550 - 30),
        ("skip,at=7 --fault skip,at=7", 550 - 100),
        // Only 10 and 30 are loaded while the bit is stuck and have it set.
        ("stuck0,reg=eax,bits=1,for=14", 550 - 2 * 2),
        ("stuck1,mem=total,bits=0,at=sum_loop#2,for=1", 551),
        // The total is 10, 30, 60 and so on; bit 1 is lost from 10, then 8 + 20 + 30 and on while it is stuck.
        ("stuck0,mem=total,bits=1,for=12", 550 - 2 * 2),
    ] {
        assert_eq!(
            run(&format!("sum --ecc none --fault {faults}")).output,
            format!("sum = {sum}\n"),
            "{faults}"
        );
    }
}

#[test]
fn a_data_bit_is_the_same_bit_under_every_scheme() {
    for scheme in syndrome_vm::Scheme::ALL {
        let record = record(&format!("sum --ecc {scheme} --fault flip,mem=numbers+5,bits=10"));
        let event = &record["events"][0];
        assert_eq!(event["symbol"], "numbers+6", "{scheme}");
        assert_eq!(event["bad_cells"][0], scheme.data_cell(50 % (8 * scheme.word_bytes())), "{scheme}");
    }
}

#[test]
fn a_physical_address_names_the_same_word() {
    let by_symbol = record("sum --fault flip,mem=total,cells=0");
    let physical = &by_symbol["events"][0]["physical"];
    assert_ne!(physical, &by_symbol["events"][0]["address"]);
    assert_eq!(record(&format!("sum --fault flip,phys={physical},cells=0"))["events"], by_symbol["events"]);
}

#[test]
fn faults_without_effect_say_why() {
    let folder = Folder::new().with_guest(
        "mov dword [used], 1\nmov ecx, 100\nagain: loop again\nmov ebx, [used]\nmov eax, 1\nint 0x80\nunused: nop
         section .data\nused: dd 0\nspare: dd 0",
    );
    for (fault, fate, reason) in [
        ("flip,mem=used,at=500", "never-fired", "never fired: the run ended after 105 steps"),
        ("skip,at=again#101", "never-fired", "again ran only 100 times"),
        ("skip,at=unused", "never-fired", "unused never ran"),
        ("flip,mem=0x10", "missed", "0x10 was not mapped"),
        ("set,mem=spare,value=0", "no-change", "changed nothing"),
        ("flip,mem=spare", "never-read", "never read: it fired at step 0"),
        ("stuck0,mem=used,bits=7", "never-read", "no read met a wrong value"),
        ("flip,mem=used", "overwritten", "overwritten at step 0"),
        ("flip,mem=used,at=5 --scrub 10", "scrubbed", "the scrubber corrected it"),
        ("flip,reg=edi", "never-read", "never read"),
        ("flip,reg=ebx,at=again", "overwritten", "overwritten at step 102"),
    ] {
        let (outcome, record) = folder.record(&format!("guest.asm --fault {fault}"));
        outcome.exits(1).says(reason);
        assert_eq!(record["faults"][0]["fate"], fate, "{fault}");
    }
    for fault in ["flip,reg=ecx,at=2", "flip,mem=used,at=2", "flip,mem=again", "skip,at=again"] {
        let (outcome, record) = folder.record(&format!("guest.asm --fault {fault}"));
        assert!(!outcome.messages.contains("never"), "{}", outcome.messages);
        assert_eq!(record["faults"][0]["fate"], "read", "{fault}");
    }
}

#[test]
fn real_mode_labels_are_at_their_linear_addresses() {
    let source = "org 0x100\nmov al, [code]\nmov ah, 0x4C\nint 0x21\ncode: db CODE\n";
    let folder = Folder::new().with("quit", source);
    folder
        .run("quit -D CODE=4 --ecc none --fault flip,mem=code")
        .exits(5)
        .says("code (0x10107)")
        .says("quit:2");
}
