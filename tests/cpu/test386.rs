//! test386.asm (github.com/barotto/test386.asm), a ROM that tests a 386 in all its modes.

use syndrome_vm::devices::DeviceEventKind;
use syndrome_vm::{EventKind, Kind};

use crate::guest::{Guest, engines};

/// The ROM must send its log to port 0xE9 and its POST codes to port 0x190.
#[test]
#[ignore = "needs the ROM in SYNDROME_TEST386, and its reference log in SYNDROME_TEST386_LOG"]
fn reaches_its_last_post_code_with_the_reference_log() {
    let [Some(rom), Some(log)] = ["SYNDROME_TEST386", "SYNDROME_TEST386_LOG"].map(std::env::var_os) else {
        return eprintln!("skipped: SYNDROME_TEST386 or SYNDROME_TEST386_LOG is not set");
    };
    let guest = Guest::new(Kind::Rom, std::fs::read(rom).unwrap());
    let reference = std::fs::read_to_string(log).unwrap();
    for engine in engines() {
        let mut machine = guest.machine(engine);
        machine.watch_post_port(0x190);
        machine.run(guest.limit);
        let last_code = machine.take_events().into_iter().rev().find_map(|event| match event.kind {
            EventKind::Device(DeviceEventKind::PostCode { code }) => Some(code),
            _ => None,
        });
        assert_eq!(last_code, Some(0xFF), "{engine}");
        let log = String::from_utf8(machine.take_output()).unwrap();
        assert_eq!(
            log.lines().zip(reference.lines()).find(|(ours, theirs)| ours != theirs),
            None,
            "{engine}"
        );
        assert_eq!(log.len(), reference.len());
    }
}
