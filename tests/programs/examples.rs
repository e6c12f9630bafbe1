//! Each example's output, and the effect of each command that its opening comment suggests.
//! The values are those of the textbook tables, or worked out by hand.

use crate::shell::{Ran, syndrome};

const CHECKSUMS: &str =
    "sum              59\nend-around carry 5B\none's complement A6\ntwo's complement A7\n";

/// Each example and its output without faults.
pub const OUTPUTS: [(&str, &str); 17] = [
    ("hello", "Hello, world!\n"),
    ("sum", "sum = 550\n"),
    ("bcd", "48276195 + 19384627 = 67660822\n48276195 - 19384627 = 28891568\n"),
    (
        "masks",
        "value        01101011\nset bit 2    01101111\nclear bit 3  01100011\ntoggle 4-7   10011011\n\
         value is odd\n192.168.15.23 is inside\n192.168.31.23 is outside\n",
    ),
    ("parity", "11000011 C\n11100001 a\n01110100 t\n"),
    (
        "checksum",
        "block            3F D1 24 5A 10 32 89\nsum              59\nend-around carry 5B\n\
         one's complement A6\ntwo's complement A7\n",
    ),
    ("crc", "CRC = 31C3: intact\n"),
    ("hamming", "stored   010011010110\nread     010011010110\nsyndrome 0\nletter   K\n"),
    ("compare", "Hamming distance 0\n"),
    ("vote", "copies   1000 1000 1000\nmajority 1000\n"),
    ("sort", "sorted: 1 3 7 12 18 25 30 39 42 51 58 64 70 77 86 93\n"),
    ("float", "sign 0, exponent 10000010, fraction 01000000000000000000000: 10\n"),
    ("bank", "statement 2FD17913\n"),
    ("bank-checksum", "statement 2FD17913\n"),
    ("nmi", "sum = 204\n"),
    ("dos", "HELLO FROM DOS\n"),
    ("boot", "Hello from the second sector\n"),
];

/// For each suggested command in turn: how the output ends, and the exit status.
const SUGGESTIONS: [(&str, &[(&str, i32)]); 18] = [
    ("hello", &[("Jello, world!\n", 0), ("Hello, world!\n", 0)]),
    // After four numbers the total is 100, whose bit 3 is clear.
    ("sum", &[("sum = 550\n", 0), ("", 135), ("sum = 558\n", 0)]),
    ("bcd", &[("4827619D - 19384627 = 28891576\n", 0)]),
    ("masks", &[("192.168.31.23 is inside\n", 0)]),
    ("parity", &[("11100101 parity error\n01110100 t\n", 1), ("11101101 m\n01110100 t\n", 0)]),
    (
        "checksum",
        &[("58\nend-around carry 5A\none's complement A7\ntwo's complement A8\n", 0), (CHECKSUMS, 0)],
    ),
    ("crc", &[(": damaged\n", 1)]),
    ("hamming", &[("010111010110\nsyndrome 9\nletter   K\n", 0), ("syndrome 6\nletter   L\n", 0)]),
    ("compare", &[("byte 2 differs in 00100010\nHamming distance 2\n", 0)]),
    ("vote", &[("1000 791 1000\nmajority 1000\n", 0), ("1016 1000 1016\nmajority 1016\n", 0)]),
    // 18 becomes 146 just as it is put in its place.
    ("sort", &[("1 3 7 12 25 30 39 146 42 51 58 64 70 77 86 93\n", 0)]),
    // 1.25 times 2 to the powers 3, 4 and -125; then 1.75 times 8; then 10 and 2 to the power -20.
    (
        "float",
        &[(": -10\n", 0), (": 20\n", 0), (": 2.93873588e-38\n", 0), (": 14\n", 0), (": 10.000001\n", 0)],
    ),
    ("bank", &[("statement 2FD17923\n", 0)]),
    ("bank-checksum", &[("the accounts are damaged\n", 1)]),
    ("nmi", &[("NMI: repaired table+8\nsum = 204\n", 0)]),
    ("dos", &[("DOS\n Nobody should see this.\n", 0)]),
    ("boot", &[("Disk error\n", 0)]),
    (
        "kernel",
        &[
            ("3 finished, 1 killed, 1 pages retired\n", 1),
            ("4 finished, 0 killed, 1 pages retired\n", 0),
            ("kernel: panic\n", 3),
        ],
    ),
];

fn text(ran: &Ran) -> String {
    ran.stdout.replace("\r\n", "\n")
}

#[test]
fn each_example_prints_the_known_answer() {
    for (name, expected) in OUTPUTS {
        let ran = syndrome(["run", name]);
        assert_eq!((text(&ran).as_str(), ran.status), (expected, 0), "{name}: {}", ran.stderr);
    }
}

#[test]
fn each_suggested_fault_does_what_the_comment_says() {
    for (name, effects) in SUGGESTIONS {
        let source = syndrome(["examples", "show", name]).stdout;
        let commands: Vec<&str> =
            source.lines().filter_map(|line| line.strip_prefix(";   syndrome ")).collect();
        assert_eq!(commands.len(), effects.len(), "{name}");
        for (command, &(ending, status)) in commands.iter().zip(effects) {
            let ran = syndrome(command.split(' '));
            assert!(text(&ran).ends_with(ending), "{command}: {}{}", ran.stdout, ran.stderr);
            assert_eq!(ran.status, status, "{command}");
        }
    }
}

#[test]
fn no_example_is_left_untested() {
    for line in syndrome(["examples"]).stdout.lines().filter(|line| !line.starts_with("xmodem")) {
        let name = line.split(' ').next().unwrap();
        assert!(SUGGESTIONS.iter().any(|&(known, _)| known == name), "{name}");
    }
}

#[test]
fn the_nmi_handler_repairs_words_of_any_width() {
    for (ecc, bits, word) in
        [("parity", "3", 8), ("secded32", "3+6", 8), ("secded64", "3+6", 8), ("chipkill", "3+6", 0)]
    {
        let ran = syndrome(["run", "nmi", "--ecc", ecc, "--fault", &format!("flip,mem=table+8,bits={bits}")]);
        assert_eq!(ran.stdout, format!("NMI: repaired table+{word}\nsum = 204\n"), "{ecc}");
    }
}
