//! The other end of the serial line: standard input and output, a file, a pseudo-terminal or a socket.

use std::io::{self, Read, Write};
use std::net::TcpListener;
use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Context, Result};

use crate::host::output::begin_log;
use crate::host::typed;

const EXPECTED: &str = "expected stdio, file:PATH, pty or tcp:HOST:PORT, such as tcp:127.0.0.1:4444";

/// The value of `--serial`.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Backend {
    #[default]
    Stdio,
    File(PathBuf),
    Pty,
    /// The address to listen on.
    Tcp(String),
}

impl FromStr for Backend {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (kind, rest) = text.split_once(':').unwrap_or((text, ""));
        match (kind.trim().to_ascii_lowercase().as_str(), rest) {
            ("stdio", "") => Ok(Self::Stdio),
            ("pty", "") => Ok(Self::Pty),
            ("file", path) if !path.is_empty() => Ok(Self::File(path.into())),
            ("tcp", address) => tcp_address(address).map(Self::Tcp).ok_or(EXPECTED),
            _ => Err(EXPECTED),
        }
    }
}

fn tcp_address(text: &str) -> Option<String> {
    let (host, port) = text.rsplit_once(':').filter(|(host, _)| !host.is_empty())?;
    Some(format!("{host}:{}", typed::port(port).ok()?))
}

/// An open back end.
pub struct Peer {
    pub input: Option<Box<dyn Read + Send>>,
    pub output: Box<dyn Write>,
}

impl Backend {
    /// Opens the back end. For `tcp`, waits until a client connects.
    pub fn open(&self) -> Result<Peer> {
        match self {
            Self::Stdio => Ok(Peer { input: Some(Box::new(io::stdin())), output: Box::new(io::stdout()) }),
            Self::File(path) => Ok(Peer { input: None, output: begin_log(path)? }),
            Self::Pty => super::host::open_pty().context("cannot open a pseudo-terminal for --serial pty"),
            Self::Tcp(address) => accept(address)
                .with_context(|| format!("cannot listen on {address}; give --serial another address")),
        }
    }
}

fn accept(address: &str) -> io::Result<Peer> {
    let listener = TcpListener::bind(address)?;
    anstream::eprintln!("COM1 is waiting for a connection on {}", listener.local_addr()?);
    let (stream, _) = listener.accept()?;
    stream.set_nodelay(true)?;
    Ok(Peer { input: Some(Box::new(stream.try_clone()?)), output: Box::new(stream) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn back_ends_parse_in_either_case() {
        assert_eq!("PTY".parse(), Ok(Backend::Pty));
        assert_eq!("File:C:/Out.txt".parse(), Ok(Backend::File("C:/Out.txt".into())));
        assert_eq!("tcp:[::1]:4k".parse(), Ok(Backend::Tcp("[::1]:4000".into())));
        for bad in ["", "file:", "tcp:4444", "tcp::4444", "tcp:localhost:99999", "pty:1"] {
            assert!(bad.parse::<Backend>().is_err(), "{bad}");
        }
    }
}
