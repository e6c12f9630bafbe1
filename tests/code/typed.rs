//! Typed input: results, notations, pictures and refusals.

use serde_json::json;
use syndrome_codes::memory::{Cells, Scheme, Status};

use crate::code;

#[test]
fn results_are_written_as_the_input_was() {
    for (arguments, result, check, status) in [
        ("hamming encode 0b0100_1011", "0b010011010110", "0b1010", "clean"),
        ("HAMMING Encode 0X4b", "0x4D6", "0xA", "clean"),
        ("hamming encode 0100 1011", "010011010110", "1010", "clean"),
        ("hamming encode 2 --data-bits 4", "0b0011001", "0b101", "clean"),
        ("hamming encode 10 --decimal", "0b1010010", "0b010", "clean"),
        ("hamming encode --text KK --data-bits 8", "0x4D64D6", "0xAA", "clean"),
        ("hamming decode 0x5D6", "0x4B", "0xA", "corrected"),
        ("secded encode 0x4B", "0b0100110101100", "0b10100", "clean"),
        ("secded decode 0b10110001", "0b1010", "0b1001", "detected"),
        ("secded32 decode 0x0000000200", "0x00000000", "0b0000000", "corrected"),
        ("parity encode 0b111 --checks-last", "0b1111", "0b1", "clean"),
        ("repetition decode 0b1011 --copies 2", "0b11", "0b11", "detected"),
        ("checksum encode 07 01 20 74 65 64 2e --kind ones", "0x0701207465642E6C", "0x6C", "clean"),
        ("checksum encode 0B 10", "0x0B101B", "0x1B", "clean"),
        ("checksum decode 0x01 0x02 0x04", "0x0102", "0x04", "detected"),
        ("crc encode 0x48376DEA --poly 10111", "0x48376DEA2", "0x2", "clean"),
        ("crc decode 0b1001011100 --poly 0xB", "0b1001011", "0b100", "clean"),
        (
            "crc encode --text 123456789 --poly 0x1021 --width 16 --init FFFF",
            "0x31323334353637383929B1",
            "0x29B1",
            "clean",
        ),
        ("crc divide 0b1001011 --poly 1011", "0b1010", "0b101", "clean"),
    ] {
        let outcome = code(&format!("{arguments} --json"));
        let found = outcome.json();
        assert_eq!(
            [&found["result"], &found["check"], &found["status"]],
            [result, check, status],
            "{arguments}"
        );
        assert_eq!(outcome.status, i32::from(status == "detected"), "{arguments}");
    }
}

#[test]
fn representations_and_tools_give_one_result() {
    for (arguments, result) in [
        ("bcd encode 146", json!("0b000101000110")),
        ("bcd add 0x62 0b1001_1000", json!("160")),
        ("excess-3 decode 0b0111_1010", json!("47")),
        ("ebcdic encode --text Az9", json!("0xC1A9F9")),
        ("ascii encode K --odd", json!("0xCB")),
        ("utf16 encode U+1F600", json!("0xD83DDE00")),
        ("float14 decode 0 01011 10000000", json!("0.03125")),
        ("float32 encode -2", json!("0b11000000000000000000000000000000")),
        ("and 0x6B 0xDA", json!("0x4A")),
        ("distance 000,011,101,110", json!(2)),
        ("check-bits 64", json!(7)),
        ("subnet 192.168.12.0 255.255.252.0 192.168.15.23 192.168.31.23", json!([true, false])),
    ] {
        assert_eq!(code(&format!("{arguments} --json")).json()["result"], result, "{arguments}");
    }
}

#[test]
fn every_stored_word_decodes_as_in_the_machine() {
    for &scheme in Scheme::ALL {
        for error in [Cells::single(3), Cells::from_iter([1, 6])] {
            let stored = scheme.encode(0x00C0_DE4B) ^ error;
            let word: String =
                scheme.cells().rev().map(|cell| if stored.get(cell) { '1' } else { '0' }).collect();
            let (outcome, read) = (code(&format!("{scheme} decode 0b{word} --json")), scheme.decode(stored));
            let data = format!("0b{:0width$b}", read.data, width = 8 * scheme.word_bytes() as usize);
            assert_eq!(
                [&outcome.json()["result"], &outcome.json()["status"]],
                [&data[..], read.status.name()]
            );
            assert_eq!(outcome.status, i32::from(read.status == Status::Detected));
        }
    }
}

#[test]
fn a_guess_about_the_input_is_stated() {
    for (arguments, note) in [
        ("hamming encode 1011", "1011 was read as binary"),
        ("hamming encode 12", "12 was read as decimal"),
        ("bcd encode 1011", "1011 was read as decimal"),
        ("checksum encode 10 11", "10 11 was read as hex"),
        ("crc encode 0b1 --poly 0x1021", "add --width 16"),
    ] {
        assert!(code(arguments).stderr.contains(note), "{arguments}");
    }
    assert_eq!(code("hamming encode 0b1011").stderr, "");
}

#[test]
fn bad_input_names_its_cause() {
    for (arguments, cause) in [
        ("hamming", "needs an action"),
        ("hamming 0b1011", "not an action"),
        ("hamming encode", "there is no input"),
        ("hamming encode 0b1 --text K", "two inputs"),
        ("hamming encode 0b1021", "digit 3, `2`, is not a binary digit"),
        ("hamming decode 1001201", "digit 5, `2`, is not a binary digit"),
        ("hamming encode 0x4G", "`G`, is not a hex digit"),
        ("hamming encode 0x", "has no digits"),
        ("hamming encode hello", "--text"),
        ("hamming decode 0b10101010", "the nearest lengths are 7 and 9"),
        ("hamming encode 16 --data-bits 4", "16 needs 5 bits"),
        ("hamming encode 0b1 --data-bits 0", "1 to 65536 data bits"),
        ("hamming encode 0b1 --poly 11", "--poly does not apply"),
        ("hamming analyze --errors 13", "a word of 12 bits"),
        ("hamming analyze --errors 0-18446744073709551615", "at most"),
        ("secded32 encode 0x4B", "each data word has 32"),
        ("tmr decode 0b1011", "3 equal copies"),
        ("checksum encode 0x123", "whole bytes"),
        ("checksum encode 0x12 --width 12", "8 or 16"),
        ("crc encode 0b1 --poly 1", "degree 1 to 128"),
        ("crc encode 0b1 --poly x^3+y", "`y` is not a term"),
        ("crc encode 0b1 --preset CRC-99", "not a CRC preset"),
        ("crc encode 0b1 --poly 1011 --init FF", "does not fit in 3 bits"),
        ("rs encode 0x00 --n 256 --k 200", "at most 255"),
        ("rs encode 0x00 --n 5 --k 5", "must be less than n"),
        ("rs encode 0x00 --n 5 --k 0", "at least one data byte"),
        ("rs decode 0x0000 --n 9 --k 5", "cut short"),
        ("rs decode 0x0000000000 --n 9 --k 5 --erasures 5", "byte 5 is erased"),
        ("bcd add 0x6A 1", "not valid BCD"),
        ("distance _ _", "has no digits"),
        ("bcd encode 1.5", "not a decimal digit"),
        ("ascii encode é", "U+00E9"),
        ("float14 encode 70000", "overflows"),
        ("distance --svg 000 011 101", "takes a file name"),
        ("distance 101 10", "same length"),
        ("subnet 10.0.0.0 255.0.255.0", "not a subnet mask"),
    ] {
        code(arguments).assert_refused(cause);
    }
}

#[test]
fn analysis_labels_what_it_samples() {
    let rows = &code("hamming analyze --errors 2,6 --samples 100 --json").json()["result"];
    let doubles = json!({
        "errors": "bits", "size": 2, "exact": true, "tried": 66,
        "corrected": 0, "detected": 15, "miscorrected": 51, "missed": 0,
    });
    assert_eq!((&rows[0], &rows[1]["exact"], &rows[1]["tried"]), (&doubles, &json!(false), &json!(100)));
    assert_eq!(code("2-out-of-5 analyze --errors 1 --json").json()["result"][0]["detected"], 50);
}

#[test]
fn pictures_have_their_diagram_and_keep_text_as_text() {
    assert_eq!(code("hamming decode 0b1011100 --svg").stdout.matches("<circle").count(), 3);
    assert_eq!(
        code("crc encode 0b1 --poly x^5+x^3+x+1 --svg").stdout.matches("<circle").count(),
        3,
        "one XOR gate a tap"
    );
    let picture = code("utf8 analyze --text <script>& --errors 1 --svg").stdout;
    assert!(picture.contains("&lt;script&gt;&amp;") && !picture.contains("<script"));
}
