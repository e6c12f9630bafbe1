//! `--gdb`, driven by the bare remote protocol and by GDB itself.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, ChildStderr, Command, Stdio};
use std::time::Duration;

use crate::{Folder, Outcome};

/// A run that waits for its debugger.
struct Server {
    child: Child,
    messages: BufReader<ChildStderr>,
    address: String,
}

impl Server {
    fn start(folder: &Folder, arguments: &str) -> Self {
        let mut command = folder.command(&format!("{arguments} --gdb 0"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut messages = BufReader::new(child.stderr.take().unwrap());
        let mut lines = messages.by_ref().lines().map(Result::unwrap);
        let address = lines
            .find_map(|line| Some(line.strip_prefix("waiting for GDB on ")?.split_once(';')?.0.to_owned()));
        Self { child, messages, address: address.unwrap() }
    }

    fn finish(&mut self) -> Outcome {
        let (mut output, mut messages) = (String::new(), String::new());
        self.messages.read_to_string(&mut messages).unwrap();
        self.child.stdout.take().unwrap().read_to_string(&mut output).unwrap();
        Outcome { status: self.child.wait().unwrap().code().unwrap(), output, messages }
    }

    /// What GDB prints for these commands, one a line.
    fn gdb(&self, commands: &str) -> Outcome {
        self.gdb_in(&Folder::new(), &[], commands)
    }

    fn gdb_in(&self, folder: &Folder, files: &[&str], commands: &str) -> Outcome {
        let both = std::fs::File::create(folder.path().join("both")).unwrap();
        let mut gdb = Command::new("gdb");
        gdb.current_dir(folder.path()).args(files);
        gdb.args(["-nx", "-batch", "-ex", &format!("target remote {}", self.address)]);
        gdb.args(commands.lines().flat_map(|command| ["-ex", command.trim()]));
        let status =
            gdb.stdin(Stdio::null()).stdout(both.try_clone().unwrap()).stderr(both).status().unwrap();
        let messages = std::fs::read_to_string(folder.path().join("both")).unwrap();
        Outcome { status: status.code().unwrap(), output: String::new(), messages }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.child.kill();
    }
}

struct Client(BufReader<TcpStream>);

impl Client {
    fn connect(server: &Server) -> Self {
        let stream = TcpStream::connect(&server.address).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        Self(BufReader::new(stream))
    }

    fn send(&mut self, packet: &str) {
        let checksum = packet.bytes().fold(0, u8::wrapping_add);
        self.0.get_mut().write_all(format!("${packet}#{checksum:02x}").as_bytes()).unwrap();
    }

    /// The next reply, and the console output that came before it.
    fn receive(&mut self) -> (String, String) {
        let mut console = Vec::new();
        loop {
            let (mut coded, mut packet) = (Vec::new(), String::new());
            self.0.skip_until(b'$').unwrap();
            self.0.read_until(b'#', &mut coded).unwrap();
            let mut bytes = coded.split_last().expect("the connection closed").1.iter();
            while let Some(&byte) = bytes.next() {
                match byte {
                    b'*' => {
                        packet += &packet[packet.len() - 1..].repeat(usize::from(bytes.next().unwrap() - 29))
                    }
                    _ => packet.push(byte.into()),
                }
            }
            match packet.strip_prefix('O').filter(|&hex| hex != "K") {
                Some(hex) => console.extend(
                    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()),
                ),
                None => return (packet, String::from_utf8(console).unwrap()),
            }
        }
    }

    fn ask(&mut self, packet: &str) -> String {
        self.send(packet);
        self.receive().0
    }

    fn monitor(&mut self, command: &str) -> String {
        self.send(&format!(
            "qRcmd,{}",
            command.bytes().map(|byte| format!("{byte:02x}")).collect::<String>()
        ));
        self.receive().1
    }
}

#[test]
fn looking_at_a_damaged_word_changes_nothing() {
    let folder = Folder::new().with("quit.asm", "org 0x100\nmov ax, [code]\nint 0x21\ncode: db 6, 0x4C");
    let mut server = Server::start(&folder, "run quit.asm");
    let mut client = Client::connect(&server);
    assert!(client.monitor("fault flip,mem=code,cells=9").contains("flipped   cell 9 of code"));
    let word = client.monitor("word code");
    assert!(word.contains("points to cell 9"), "{word}");
    assert_eq!(client.ask("m10105,2"), "064c");
    assert_eq!(client.monitor("word 0x10105"), word);
    assert!(client.monitor("fault flip,mem=cod").contains("the nearest is `code`"));
    assert!(client.monitor("frobnicate").contains("monitor word"));

    assert_eq!(client.ask("D"), "OK");
    server.finish().exits(6).says("1 corrected");
}

#[test]
fn output_and_events_appear_once_however_often_they_are_passed() {
    let folder = Folder::new();
    let plain = folder.record("sum --fault flip,mem=total,at=9 --rate 50000 --target numbers");
    let arguments = "run sum --fault flip,mem=total,at=9 --rate 50000 --target numbers --json again.json";
    let mut server = Server::start(&folder, arguments);
    let mut client = Client::connect(&server);
    client.monitor("catch end");
    for _ in 0..3 {
        assert!(client.ask("c").starts_with('S'));
        assert!(client.monitor("events").contains("corrected"));
        assert!(client.ask("bc").contains("replaylog:begin"));
        assert!(!client.monitor("events").contains("corrected"));
    }
    client.ask("D");
    let outcome = server.finish();
    assert_eq!((outcome.output, outcome.messages), (plain.0.output, plain.0.messages));
    let again = std::fs::read(folder.path().join("again.json")).unwrap();
    assert_eq!(serde_json::from_slice::<serde_json::Value>(&again).unwrap(), plain.1);
}

#[test]
fn ctrl_c_stops_a_running_guest_and_a_dropped_debugger_ends_the_run() {
    let folder = Folder::new().with_guest("jmp $");
    let mut server = Server::start(&folder, "run guest.asm");
    let mut client = Client::connect(&server);
    client.send("c");
    client.0.get_mut().write_all(&[3]).unwrap();
    assert_eq!(client.receive().0, "S02");
    client.send("c");
    drop(client);
    server.finish().exits(129).says("lost the debugger");
}

#[test]
fn a_campaigns_experiment_opens_before_its_fault() {
    let folder = Folder::new();
    folder.syndrome("campaign sum --ecc none --target total --runs 3 --out sum.db").exits(0);
    let mut server = Server::start(&folder, "replay sum.db 1");
    let mut client = Client::connect(&server);
    assert!(client.ask("m10,4").starts_with('E'));
    assert!(client.ask("c").starts_with('S'));
    client.monitor("catch faults");
    client.send("bc");
    assert!(client.receive().1.contains("of total"));
    assert_eq!(client.monitor("damage"), "no word is damaged\n");
    client.ask("D");
    assert_eq!(server.finish().exits(0).output, folder.syndrome("replay sum.db 1").output);
}

#[test]
fn a_port_in_use_is_named() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port();
    Folder::new().run(&format!("sum --gdb {port}")).exits(2).says(&format!("port {port} is already in use"));
}

#[test]
#[ignore = "needs gdb"]
fn gdb_breaks_watches_injects_and_steps_back() {
    let folder = Folder::new();
    let mut server = Server::start(&folder, "run sum");
    let commands = r#"break sum_loop
        continue
        continue 3
        printf "total %d\n", (int) total
        delete
        watch (int) total
        continue
        monitor fault flip,mem=total,bits=3+6
        monitor word total
        delete
        continue
        monitor events
        reverse-stepi
        printf "esi %d\n", $esi - (int) &numbers
        watch (int) total
        reverse-continue
        monitor where
        delete
        set var *(int *) &total = 1000
        continue"#;
    (server.gdb(commands))
        .says("total 60")
        .says("Old value = 60\nNew value = 100")
        .says("but P holds")
        .says("SIGBUS")
        .says("uncorrectable 2-bit error in total")
        .says("esi 16")
        .says("Old value = 44\nNew value = 60")
        .says("step 15: running")
        .says("exited normally");
    assert_eq!(server.finish().exits(0).output, format!("sum = {}\n", 1000 + 550 - 60));
}

#[test]
#[ignore = "needs gdb"]
fn gdb_knows_the_lines_of_linked_sources_and_of_the_library() {
    let folder = Folder::new()
        .with("a.asm", "global main\nextern greet\nmain: jmp greet")
        .with("b.asm", "global greet\nextern putchar\ngreet: push 'x'\ncall putchar\npop eax\nret");
    let mut server = Server::start(&folder, "run a.asm --link b.asm");
    server
        .gdb("break b.asm:4\nbreak putchar\ncontinue\ncontinue\ncontinue")
        .says("greet () at b.asm:4")
        .says("putchar () at libc/output.asm:");
    assert_eq!(server.finish().output, "x");
}

#[test]
#[ignore = "needs gdb"]
fn gdb_walks_back_from_a_crash_in_a_flat_kernel_to_the_flip() {
    let folder = Folder::new();
    let mut server = Server::start(&folder, "run kernel --fault flip,reg=eip,bits=30,at=timer_interrupt#3");
    let commands = "tbreak timer_interrupt\ncontinue\nmonitor catch end\ncontinue\nmonitor catch faults\nreverse-continue\nkill";
    server
        .gdb(commands)
        .says("Temporary breakpoint 1, timer_interrupt () at kernel/")
        .says("flipped   bit 30 of eip")
        .exits(0);
    assert_eq!(server.finish().messages.matches("flipped").count(), 1);
}

#[test]
#[ignore = "needs gdb"]
fn gdb_reads_and_writes_floating_point() {
    let folder = Folder::new().with_guest(crate::float::GUEST);
    let mut server = Server::start(&folder, "run guest.asm");
    let shown = server.gdb("break loaded\ncontinue\nprint $st0\nprint $xmm1.v2_double\nset $st0 = 2.5\nset $xmm1.v2_double[0] = 100\ncontinue");
    assert!(shown.messages.contains("$1 = 3\n$2 = {5, 0}"), "{}", shown.messages);
    assert_eq!(server.finish().status, 120);
}

#[test]
#[ignore = "needs gdb and gcc -m32"]
fn gdb_finds_the_code_and_data_of_a_position_independent_program() {
    let source = "int base = 40, total;\nvoid add(int more) { total = base + more; }\nint main() { add(2); return total; }";
    let folder = Folder::new().with("pie.c", source);
    let mut gcc = Command::new("gcc");
    gcc.args(["-m32", "-g", "-fPIE", "-static-pie", "pie.c", "-o", "pie"]).current_dir(folder.path());
    assert!(gcc.status().unwrap().success());
    folder.syndrome("campaign pie --target base --runs 1 --out pie.db").exits(0);
    for (arguments, files) in [("run pie", &["pie"][..]), ("replay pie.db 0", &[])] {
        let server = Server::start(&folder, arguments);
        let gdb = server.gdb_in(
            &folder,
            files,
            "break add\ncontinue\nprint base\nwatch total\ncontinue\nbacktrace",
        );
        gdb.says("Breakpoint 1, add (more=2)").says("$1 = 40").says("New value = 42").says("in main ()");
    }
}
