//! Where source comes from: encodings, includes and defines.

use std::fs;

use syndrome_asm::{Files, FolderFiles, Format, MemoryFiles, Options, assemble, decode_text};

use crate::tools::flat;

const CLEAN: &str = "; café\nstart: mov al, \\\n 1\ndb 'hi'\n";

fn with_files(files: impl Files + 'static, name: &str, source: &str) -> Result<Vec<u8>, String> {
    let options = Options::new().format(Format::Bin).include_dir("lib").files(files);
    assemble(name, source.as_bytes(), &options)
        .map(|assembly| assembly.bytes)
        .map_err(|errors| errors.to_string())
}

#[test]
fn files_as_people_save_them_assemble_like_the_clean_one() {
    let marked = format!("\u{FEFF}{CLEAN}");
    let utf16 =
        |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
    let variants = [
        marked.clone().into_bytes(),
        CLEAN.replace('\n', "\r\n").into_bytes(),
        CLEAN.replace('\n', "\r").into_bytes(),
        format!("{CLEAN}\x1A\0junk").into_bytes(),
        CLEAN.chars().map(|character| character as u8).collect(),
        utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
        marked.chars().flat_map(|character| u32::from(character).to_le_bytes()).collect(),
    ];
    for variant in variants {
        assert_eq!(flat(&variant), b"\xB0\x01hi", "{variant:?}");
        assert_eq!(decode_text(&variant), CLEAN);
    }
}

#[test]
fn strings_keep_their_bytes() {
    assert_eq!(flat(b"db '\xC9\xCD\xA0\x82'"), b"\xC9\xCD\xA0\x82");
    assert_eq!(flat("db 'é\u{A0}'"), "é\u{A0}".as_bytes());
}

#[test]
fn no_break_spaces_are_spaces() {
    assert_eq!(flat("voilà:\u{A0}mov\u{A0}al,\u{A0}1\u{A0}\ndb voilà"), [0xB0, 1, 0]);
    assert_eq!(flat(b"\xA0mov\xA0al, 1"), [0xB0, 1]);
}

#[test]
fn includes_are_found_in_include_folders_and_beside_the_includer() {
    let files: [(&str, &[u8]); 4] = [
        ("lib/one.inc", b"db 1\n%include '../deep/two.inc'"),
        ("deep/two.inc", b"\xEF\xBB\xBFdb 2\r\n"),
        ("app/sub/three.inc", b"db 3"),
        ("app/blob", b"\r\n\x1Axyz"),
    ];
    let source = "%include 'one.inc'\n%include \"sub\\three.inc\"\nincbin 'blob'\nincbin 'blob', 4\ntimes 2 incbin 'blob', 3, 1\nincbin 'blob', 99";
    assert_eq!(
        with_files(MemoryFiles::from_iter(files), "app/main.asm", source).unwrap(),
        b"\x01\x02\x03\r\n\x1Axyzyzxx"
    );
}

#[test]
fn an_include_cycle_is_named() {
    let files = MemoryFiles::from_iter([("a.inc", b"%include 'a.inc'\n%include 'a.inc'".as_slice())]);
    assert!(with_files(files, "x.asm", "%include 'a.inc'").unwrap_err().contains("includes itself"));
}

#[test]
fn a_confined_source_cannot_leave_its_folder() {
    let outer = tempfile::tempdir().unwrap();
    let (folder, secret) = (outer.path().join("work"), outer.path().join("secret"));
    fs::create_dir(&folder).unwrap();
    fs::write(&secret, "db 1").unwrap();
    fs::write(folder.join("own"), "a").unwrap();
    let mut escapes = vec!["../secret", "../missing", "sub/../../secret", secret.to_str().unwrap()];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink(&secret, folder.join("link")).unwrap();
        escapes.push("link");
    }
    let run = |source: &str| with_files(FolderFiles::new(&folder), "x.asm", source);
    assert_eq!(run("incbin 'own'\nincbin '../work/own'").unwrap(), b"aa");
    for path in escapes {
        for directive in ["%include", "incbin"] {
            assert!(run(&format!("{directive} '{path}'")).unwrap_err().contains("outside"), "{path}");
        }
    }
}

#[test]
fn defines_come_before_the_first_line() {
    let options = Options::new().format(Format::Bin).define("N", "1 + 2").define("FLAG", "");
    assert_eq!(assemble("x.asm", b"%ifdef FLAG\ndb N\n%endif", &options).unwrap().bytes, [3]);
}

#[test]
fn options_and_results_cross_threads() {
    let options = Options::new().format(Format::Bin);
    let result = std::thread::scope(|scope| scope.spawn(|| assemble("x.asm", b"nop", &options)).join());
    assert_eq!(result.unwrap().unwrap().bytes, [0x90]);
}
