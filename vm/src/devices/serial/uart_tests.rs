//! Checks the UART against the PC16550D data sheet.

use super::*;

/// One frame of 8N1 at 9600 baud.
const FRAME: u64 = 104_167;

fn at_9600_baud(settings: &[(u16, u8)]) -> Uart {
    let mut uart = Uart::new();
    for &(offset, value) in [(LINE_CONTROL, 0x80), (DATA, 12), (LINE_CONTROL, 0x03)].iter().chain(settings) {
        assert_eq!(uart.write(offset, value, 0), None);
    }
    uart
}

fn sound(byte: u8) -> Received {
    Received { byte, ..Received::default() }
}

#[test]
fn an_unprogrammed_uart_is_never_busy() {
    let mut uart = Uart::new();
    assert_eq!((uart.write(DATA, 0xFE, 5), uart.read(LINE_STATUS, 5)), (Some(0xFE), 0x60));
}

#[test]
fn the_transmitter_empties_at_the_baud_rate() {
    let mut uart = at_9600_baud(&[]);
    uart.write(DATA, 1, 0);
    uart.write(DATA, 2, 0);
    let status = [FRAME - 1, FRAME, 2 * FRAME - 1, 2 * FRAME].map(|now| uart.read(LINE_STATUS, now));
    assert_eq!(status, [0x00, 0x20, 0x20, 0x60]);
}

#[test]
fn writing_without_polling_loses_nothing_and_builds_no_backlog() {
    let mut uart = at_9600_baud(&[]);
    assert!((0..=255).all(|byte| uart.write(DATA, byte, 0) == Some(byte)));
    assert_eq!(uart.read(LINE_STATUS, 2 * FRAME), 0x60);
}

#[test]
fn the_empty_interrupt_comes_when_enabled_and_goes_when_identified() {
    let mut uart = at_9600_baud(&[(INTERRUPT_ENABLE, ON_EMPTY)]);
    assert_eq!([uart.read(INTERRUPT_ID, 0), uart.read(INTERRUPT_ID, 0)], [0x02, 0x01]);
    uart.write(DATA, 1, 0);
    uart.write(DATA, 2, 0);
    assert_eq!(uart.next_event(), Some(FRAME));
    uart.advance(FRAME);
    assert!(uart.interrupt());
}

#[test]
fn the_fifo_interrupts_at_its_trigger_level_or_after_a_silence() {
    let mut uart = at_9600_baud(&[(FIFO_CONTROL, 0x41), (INTERRUPT_ENABLE, ON_RECEIVE)]);
    let ids = [0, 1, 2, 3].map(|byte| {
        uart.receive(sound(byte), 0);
        uart.read(INTERRUPT_ID, 0)
    });
    assert_eq!((ids, uart.read(DATA, 0)), ([0xC1, 0xC1, 0xC1, 0xC4], 0));
    assert_eq!((uart.interrupt(), uart.next_event()), (false, Some(4 * FRAME)));
    uart.advance(4 * FRAME);
    assert_eq!(uart.read(INTERRUPT_ID, 4 * FRAME), 0xCC);
}

#[test]
fn an_error_shows_when_its_byte_reaches_the_top_of_the_fifo() {
    let mut uart = at_9600_baud(&[(FIFO_CONTROL, 0x01), (INTERRUPT_ENABLE, ON_ERROR)]);
    uart.receive(sound(1), 0);
    uart.receive(Received { parity_error: true, ..sound(2) }, 0);
    let reads =
        [LINE_STATUS, DATA, INTERRUPT_ID, LINE_STATUS, LINE_STATUS, DATA].map(|offset| uart.read(offset, 0));
    assert_eq!(reads, [0xE1, 1, 0xC6, 0xE5, 0x61, 2]);
}

#[test]
fn loopback_returns_bytes_and_modem_lines_and_can_overrun() {
    let mut uart = at_9600_baud(&[(MODEM_CONTROL, 0x1A), (DATA, 0xAE), (DATA, 0xAF)]);
    let reads = [LINE_STATUS, DATA, MODEM_STATUS].map(|offset| uart.read(offset, 0));
    assert_eq!(reads, [0x03, 0xAF, 0x92]);
}
