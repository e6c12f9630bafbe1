//! The XMODEM programs, against a peer that plays out each way in which a transfer goes wrong.

use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};

use syndrome_codes::crc::Preset;

const EOT: u8 = 4;
const ACK: u8 = 6;
const NAK: u8 = 0x15;
const CAN: u8 = 0x18;

struct Guest(Child);

impl Guest {
    fn start(name: &str, fault: &str) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_syndrome"));
        command.args(["run", name, "--fault", fault]);
        Self(command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap())
    }

    /// Sends `bytes`, and returns the guest's answer of `length` bytes.
    fn exchange(&mut self, bytes: &[u8], length: usize) -> Vec<u8> {
        self.0.stdin.as_mut().unwrap().write_all(bytes).unwrap();
        let mut answer = vec![0; length];
        self.0.stdout.as_mut().unwrap().read_exact(&mut answer).unwrap();
        answer
    }

    /// Sends the last bytes, and returns the rest of the output and the exit status.
    fn finish(mut self, bytes: &[u8]) -> (String, Option<i32>) {
        self.exchange(bytes, 0);
        let output = self.0.wait_with_output().unwrap();
        (String::from_utf8(output.stdout).unwrap(), output.status.code())
    }
}

fn crc(preset: &str, data: &[u8]) -> u32 {
    Preset::named(preset).unwrap().crc().of(data) as u32
}

fn packet(number: u8, data: &[u8]) -> Vec<u8> {
    let start = if data.len() == 128 { 1 } else { 2 };
    [&[start, number, !number], data, &crc("CRC-16/XMODEM", data).to_be_bytes()[2..]].concat()
}

fn sample() -> Vec<u8> {
    let mut text = b"This text crossed a serial line in one XMODEM packet.\n".to_vec();
    text.resize(128, 0x1A);
    text
}

#[test]
fn the_receiver_refuses_damage_and_drops_repeats() {
    let file: Vec<u8> = (0..128 + 1024).map(|index| (index * 7) as u8).collect();
    let (first, second) = (packet(1, &file[..128]), packet(2, &file[128..]));
    let mut guest = Guest::start("xmodem-receive", "flip,serial=40,dir=rx,bits=2");
    assert_eq!(guest.exchange(&[], 1), b"C");
    assert_eq!(guest.exchange(&first, 1), b"C", "the fault hits this one");
    assert_eq!(guest.exchange(&first, 1), [ACK]);
    assert_eq!(guest.exchange(&first, 1), [ACK], "a repeat");
    assert_eq!(guest.exchange(&[&[EOT], &second[1..]].concat(), 1), [NAK], "noise that looks like the end");
    assert_eq!(
        guest.exchange(&[&first[..], &second].concat(), 1),
        [ACK],
        "a late repeat gets no ACK of its own"
    );
    let report = format!("\x06\nreceived 1152 bytes, CRC-32 {:08X}\n", crc("CRC-32", &file));
    assert_eq!(guest.finish(&[EOT]), (report, Some(0)));
}

#[test]
fn the_sender_repeats_a_packet_until_it_is_acknowledged() {
    let good = packet(1, &sample());
    let mut damaged = good.clone();
    damaged[40] ^= 1 << 2;
    let mut guest = Guest::start("xmodem-send", "flip,serial=40,dir=tx,bits=2");
    assert_eq!(guest.exchange(b"C", good.len()), damaged);
    assert_eq!(guest.exchange(&[NAK], good.len()), good);
    assert_eq!(guest.exchange(&[ACK ^ 0x40], good.len()), good);
    assert_eq!(guest.exchange(&[ACK], 1), [EOT]);
    assert_eq!(guest.finish(&[ACK]), (String::new(), Some(0)));
}

#[test]
fn the_sender_falls_back_on_a_checksum_and_can_be_cancelled() {
    let mut guest = Guest::start("xmodem-send", "flip,serial=999,dir=tx,bits=0");
    let checksum = sample().into_iter().fold(0, u8::wrapping_add);
    assert_eq!(guest.exchange(&[NAK], 132), [&[1, 1, 0xFE], &sample()[..], &[checksum]].concat());
    assert_eq!(guest.finish(&[CAN, CAN]), (String::new(), Some(1)));
}
