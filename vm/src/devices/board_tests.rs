//! Tests of the devices as wired together.

use proptest::prelude::*;

use super::*;
use crate::devices::{CellDamage, DeviceEventKind, Direction, DiskImage, Script};

struct Bench {
    board: Board,
    log: DeviceLog,
    now: u64,
}

impl Bench {
    fn new() -> Self {
        Self { board: Board::new(1 << 20), log: DeviceLog::default(), now: 0 }
    }

    fn out(&mut self, writes: &[(u16, u8)]) {
        for &(port, value) in writes {
            self.board.write_port(port, 1, value.into(), self.now, &mut self.log);
        }
    }

    fn input(&mut self, port: u16) -> u8 {
        self.board.read_port(port, 1, self.now, &mut self.log) as u8
    }

    /// Halts until an interrupt, and returns its vector.
    fn halt(&mut self) -> Option<u8> {
        while !self.board.interrupt_pending() {
            self.now = self.board.next_event().filter(|_| self.board.can_wake())?;
            self.board.advance(self.now, &mut self.log);
        }
        let vector = self.board.acknowledge_interrupt();
        self.out(&[(0xA0, 0x20), (0x20, 0x20)]);
        Some(vector)
    }

    fn read_on_interrupts(&mut self, port: u16) -> Vec<u8> {
        std::iter::from_fn(|| self.halt().map(|_| self.input(port))).collect()
    }
}

#[test]
fn nothing_wakes_the_cpu_until_a_line_is_unmasked() {
    let mut bench = Bench::new();
    assert_eq!(bench.halt(), None);
    bench.out(&[(0x21, 0xFE)]);
    assert_eq!((bench.halt(), bench.now), (Some(8), 5_492_541));
}

#[test]
fn input_waits_for_the_driver_and_never_overruns() {
    let mut bench = Bench::new();
    bench.board.queue_input(0, b"hello", 0);
    bench.now = 1_000_000;
    bench.out(&[(0x3FA, 0x07), (0x3FA, 0), (0x3F9, 1), (0x21, 0xEF)]);
    assert_eq!(bench.read_on_interrupts(0x3F8), b"hello");
}

#[test]
fn input_can_go_to_the_keyboard() {
    let mut bench = Bench::new();
    bench.board.type_on_keyboard();
    bench.board.queue_input(0, "aéb".as_bytes(), 0);
    bench.out(&[(0x21, 0xFD)]);
    assert_eq!(bench.read_on_interrupts(0x60), [0x1E, 0x9E, 0x30, 0xB0]);
}

#[test]
fn the_bios_gets_the_input_that_the_uart_took() {
    let mut bench = Bench::new();
    bench.board.queue_input(0, b"ab", 0);
    bench.input(0x3FD);
    assert_eq!([0; 3].map(|_| bench.board.take_input(0)), [Some(b'a'), Some(b'b'), None]);
}

#[test]
fn a_script_answers_serial_output_and_stops_the_run() {
    let mut bench = Bench::new();
    bench.board.console.set_script(Script::new().expect("?").send("y").expect("y").stop());
    bench.out(&[(0x3F9, 1), (0x21, 0xEF), (0x3F8, b'?')]);
    assert_eq!((bench.read_on_interrupts(0x3F8), bench.board.take_request()), (b"y".to_vec(), None));
    bench.out(&[(0x3F8, b'y')]);
    assert_eq!(bench.board.take_request(), Some(Request::Exit(0)));
}

#[test]
fn a_byte_still_on_the_line_at_exit_is_delivered() {
    let mut bench = Bench::new();
    bench.board.serial.wire_mut(Direction::Tx).damage(0, &[0], CellDamage::Flip);
    bench.out(&[(0x3F8, b'A'), (0xF4, 7)]);
    assert_eq!((&bench.log.output[..], bench.board.take_request()), (&[0xD0][..], Some(Request::Exit(7))));
}

#[test]
fn the_disk_interrupts_through_the_slave() {
    let mut bench = Bench::new();
    bench.board.attach_disk(DiskImage::new(vec![9; 512]).unwrap()).unwrap();
    bench.out(&[(0xA1, 0xBF), (0x1F6, 0xE0), (0x1F3, 0), (0x1F7, 0x20)]);
    assert_eq!((bench.halt(), bench.input(0x1F7), bench.input(0x1F0)), (Some(0x76), 0x58, 9));
}

#[test]
fn ports_0x61_and_0x70_gate_the_nmi() {
    let mut bench = Bench::new();
    bench.board.set_memory_error(true);
    assert_eq!((bench.input(0x61) & 0x80, bench.board.nmi_enabled()), (0x80, true));
    bench.out(&[(0x61, 0x04)]);
    assert_eq!(
        (bench.board.take_request(), bench.board.nmi_enabled()),
        (Some(Request::ClearMemoryError), false)
    );
    bench.out(&[(0x61, 0), (0x70, 0x80)]);
    assert!(!bench.board.nmi_enabled());
}

#[test]
fn an_unknown_port_is_an_empty_bus_and_is_reported_once() {
    let mut bench = Bench::new();
    assert_eq!(bench.board.read_port(0xCFC, 4, 0, &mut bench.log), u32::MAX);
    bench.out(&[(0xCFC, 0)]);
    let kinds: Vec<_> = bench.log.events.into_iter().map(|event| event.kind).collect();
    assert_eq!(kinds, [DeviceEventKind::UnknownPort { port: 0xCFC }]);
}

fn any_address() -> impl Strategy<Value = u32> {
    let local_apic = (0..0x40_u32).prop_map(|register| 0xFEE0_0000 + 16 * register);
    let others =
        prop::sample::select(&[0x20, 0x21, 0xA0, 0xA1, 0x60, 0x61, 0x64, 0x3F6, 0xFEC0_0000, 0xFEC0_0010]);
    prop_oneof![0x40..0x44_u32, 0x70..0x72_u32, 0x1F0..0x1F8_u32, 0x3F8..0x400_u32, local_apic, others]
}

proptest! {
    #[test]
    fn no_accesses_panic_or_leave_an_event_in_the_past(
        accesses in prop::collection::vec(
            (any_address(), 0..3_u32, prop::option::of(prop_oneof![0..0x40_u32, any::<u32>()]), 0..2000_u64),
            300,
        ),
    ) {
        let Bench { mut board, mut log, mut now } = Bench::new();
        board.attach_disk(DiskImage::new(vec![0; 1 << 16]).unwrap()).unwrap();
        board.queue_input(0, &[0x55; 50], 0);
        for (address, width, value, wait) in accesses {
            now += wait;
            match (u16::try_from(address), value) {
                (Ok(port), Some(value)) => board.write_port(port, 1 << width, value, now, &mut log),
                (Ok(port), None) => drop(board.read_port(port, 1 << width, now, &mut log)),
                (_, Some(value)) => board.write_mmio(address, 1 << width, value, now, &mut log),
                (_, None) => drop(board.read_mmio(address, 1 << width, now, &mut log)),
            }
            if board.interrupt_pending() {
                board.acknowledge_interrupt();
            }
            prop_assert!(board.next_event().is_none_or(|step| step > now));
        }
    }
}
