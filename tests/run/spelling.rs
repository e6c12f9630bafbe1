//! Numbers and names as people type them, and counts as people read them.

use crate::Folder;

#[test]
fn each_spelling_gives_the_same_run() {
    let folder = Folder::new();
    let printed = |words: &[&str]| {
        let output = folder.command("").args(words).output().unwrap();
        assert_eq!(output.status.code(), Some(0), "{words:?}: {}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    };
    let campaign = ["campaign", "sum", "--csv=-", "--runs=20"];
    let plain = printed(
        &[&campaign[..], &["--ecc=secded,parity-odd", "--seed=1000", "--model=stuck0", "--target=reg,data"]]
            .concat(),
    );
    for options in [
        &["--ecc=SEC-DED, Parity_Odd", "--seed=1,000", "--model=Stuck-0", "--target=reg, data"][..],
        &["--ecc", "secded,", "parity odd", "--seed=1k", "--model=STUCK_0", "--target=REG,", "data"],
    ] {
        assert_eq!(printed(&[&campaign[..], options].concat()), plain);
    }
    let run = ["run", "sum", "--json=-", "--fault"];
    let plain = printed(&[&run[..], &["stuck1,mem=total+1024,bits=31,at=16,for=1000"]].concat());
    for fault in [
        &["stuck-1, mem=total+1k, bits=1Fh, at=0x10, for=1,000"][..],
        &["stuck1,mem=total+1,024,", "bits=0b11111,", "at=10h,", "for=1k"],
    ] {
        assert_eq!(printed(&[&run[..], fault].concat()), plain);
    }
    let crc = ["code", "crc", "encode", "-q"];
    assert_eq!(
        printed(&[&crc[..], &["3FD1h", "--poly=1021h", "--width=10h", "--init=FFFFh"]].concat()),
        printed(&[&crc[..], &["0x3FD1", "--poly=0x1021", "--width=16", "--init=FFFF"]].concat())
    );
}

#[test]
fn a_comma_that_may_be_a_list_or_a_fraction_is_not_guessed() {
    let folder = Folder::new();
    folder.run("sum --fault flip,mem=total,bits=3,100").exits(2).says("join several bits with +");
    folder.run("sum --ber 0,001").exits(2).says("a point for a fraction");
    folder.run("sum --max-steps 1.000").exits(2).says("whole number");
}

#[test]
fn counts_of_one_are_singular() {
    let folder = Folder::new().with("one", "1").with("a.img", [0; 512]);
    for arguments in [
        "campaign sum --runs 1 --to 1 --out a.db",
        "campaign sum --model skip --to 1 --exhaustive --out b.db",
        "status a.db",
        "report a.db b.db -o -",
        "run sum --max-steps 1",
        "code rs encode --file one",
        "code parity analyze 0b1",
        "code crc decode 0b1",
        "code xor 0b1 0b11",
        "disk seal a.img",
    ] {
        let outcome = folder.syndrome(arguments);
        let text = outcome.output + &outcome.messages;
        let counted: Vec<_> =
            text.split(" 1 ").skip(1).map(|rest| rest.trim_start_matches("data ")).collect();
        let is_plural = |rest: &&str| {
            ["experiments", "faults", "steps", "cells", "bits", "bytes", "sectors"]
                .iter()
                .any(|noun| rest.starts_with(noun))
        };
        assert!(!counted.is_empty() && !counted.iter().any(is_plural), "{arguments}: {text}");
    }
}
