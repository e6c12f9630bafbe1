//! The connection to GDB.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use gdbstub::conn::Connection;

/// How long a wait lasts before the host gets a chance to look for signals.
const PATIENCE: Duration = Duration::from_millis(100);
/// A running guest looks at the connection no oftener than this.
const LOOK_INTERVAL: Duration = Duration::from_millis(5);

/// A port on the loopback address at which GDB is awaited.
pub struct Listener(TcpListener);

impl Listener {
    /// Port 0 is any free one.
    pub fn bind(port: u16) -> Result<Self> {
        match TcpListener::bind((Ipv4Addr::LOCALHOST, port)) {
            Err(error) if error.kind() == ErrorKind::AddrInUse => {
                bail!(
                    "port {port} is already in use; end the program that has it, or give --gdb another (0 picks a free one)"
                )
            }
            result => {
                result.map(Self).with_context(|| format!("cannot listen on port {port}; give --gdb another"))
            }
        }
    }

    pub(super) fn announce(&self) -> io::Result<()> {
        let address = self.0.local_addr()?;
        anstream::eprintln!("waiting for GDB on {address}; connect with: gdb -ex 'target remote {address}'");
        self.0.set_nonblocking(true)
    }

    /// The connection, if GDB makes it soon.
    pub(super) fn accept(&self) -> io::Result<Option<Link>> {
        match self.0.accept() {
            Ok((stream, _)) => Link::new(stream).map(Some),
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                std::thread::sleep(2 * LOOK_INTERVAL);
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }
}

pub(super) struct Link {
    stream: TcpStream,
    received: VecDeque<u8>,
    unsent: Vec<u8>,
    looked_at: Instant,
}

impl Link {
    fn new(stream: TcpStream) -> io::Result<Self> {
        stream.set_nonblocking(false)?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        Ok(Self { stream, received: VecDeque::new(), unsent: Vec::new(), looked_at: Instant::now() })
    }

    /// The next byte, if one comes soon.
    pub fn receive(&mut self) -> io::Result<Option<u8>> {
        if self.received.is_empty() {
            self.flush()?;
            self.fill()?;
        }
        Ok(self.received.pop_front())
    }

    /// Whether GDB has sent something, or has gone.
    pub fn wants_attention(&mut self) -> bool {
        if self.looked_at.elapsed() >= LOOK_INTERVAL {
            self.looked_at = Instant::now();
            let look =
                self.flush().and_then(|()| self.stream.set_nonblocking(true)).and_then(|()| self.fill());
            if look.and(self.stream.set_nonblocking(false)).is_err() {
                return true;
            }
        }
        // An acknowledgement needs no answer.
        self.received.iter().any(|&byte| byte != b'+')
    }

    /// Prints on GDB's console. The protocol allows that only while the guest runs, and gdbstub has no call for it.
    pub fn print(&mut self, text: &str) {
        for part in text.as_bytes().chunks(256) {
            self.queue(&format!("O{}", part.iter().map(|byte| format!("{byte:02x}")).collect::<String>()));
        }
    }

    /// GDB waits for an answer to its `kill`, which gdbstub does not give.
    pub fn confirm_kill(&mut self) {
        self.queue("OK");
        _ = self.flush();
    }

    fn queue(&mut self, packet: &str) {
        let checksum = packet.bytes().fold(0, u8::wrapping_add);
        self.unsent.extend(format!("${packet}#{checksum:02x}").bytes());
    }

    fn fill(&mut self) -> io::Result<()> {
        let mut buffer = [0; 4096];
        match self.stream.read(&mut buffer) {
            Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
            Ok(length) => self.received.extend(&buffer[..length]),
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted
                ) => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }
}

impl Connection for Link {
    type Error = io::Error;

    fn write(&mut self, byte: u8) -> io::Result<()> {
        self.unsent.push(byte);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Write::write_all(&mut self.stream, &std::mem::take(&mut self.unsent))
    }
}
