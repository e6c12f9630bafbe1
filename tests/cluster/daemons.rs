//! A real one-node Slurm in a temporary folder, which listens on loopback only.

use std::fs::{self, File, Permissions};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, ToSocketAddrs};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

const PATIENCE: Duration = Duration::from_secs(240);

pub struct Slurm {
    folder: TempDir,
    daemons: Vec<Child>,
}

impl Slurm {
    pub fn start(array_limit: u32) -> Self {
        assert!(rustix::process::geteuid().is_root(), "slurmd has to run as root");
        let mut slurm = Self { folder: TempDir::new().unwrap(), daemons: Vec::new() };
        let folder = slurm.folder.path().display().to_string();
        // munged wants everybody to be able to reach its socket.
        fs::set_permissions(&folder, Permissions::from_mode(0o755)).unwrap();
        fs::create_dir(format!("{folder}/spool")).unwrap();
        let listeners = [(); 2].map(|()| TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap());
        let ports = listeners.map(|listener| listener.local_addr().unwrap().port());
        fs::write(format!("{folder}/slurm.conf"), configuration(&folder, ports, array_limit)).unwrap();

        slurm.ask(&["mungekey", "--create", &format!("--keyfile={folder}/munge.key")]);
        let files =
            ["key-file=/munge.key", "socket=/munge.socket", "pid-file=/munge.pid", "seed-file=/munge.seed"];
        let files = files.map(|option| format!("--{}", option.replace('=', &format!("={folder}"))));
        slurm.spawn(&[&["munged", "--foreground"], &files.each_ref().map(String::as_str)[..]].concat());
        slurm.wait_until("munged is up", || Path::new(&format!("{folder}/munge.socket")).exists());
        slurm.spawn(&["slurmctld", "-D", "-i"]);
        slurm.wait_until("slurmctld listens", || !listening_addresses(ports[0]).is_empty());
        slurm.spawn(&["slurmd", "-D", "-N", "node"]);
        slurm.wait_until("slurmd listens", || !listening_addresses(ports[1]).is_empty());
        for port in ports {
            assert_eq!(listening_addresses(port), [format!("{:08X}", u32::from_ne_bytes([127, 0, 0, 1]))]);
        }
        slurm.wait_until("the node is idle", || slurm.ask(&["sinfo", "--noheader", "--format=%t"]) == "idle");
        slurm
    }

    /// A command that knows this cluster and no other.
    pub fn command(&self, program: &str) -> Command {
        let path = format!("{}:/usr/sbin", std::env::var("PATH").unwrap());
        let mut command = Command::new(program);
        command.env_clear().env("PATH", path).env("SLURM_CONF", self.folder.path().join("slurm.conf"));
        command.stdin(Stdio::null());
        command
    }

    #[track_caller]
    pub fn ask(&self, line: &[&str]) -> String {
        let output = self.command(line[0]).args(&line[1..]).output().unwrap();
        assert!(output.status.success(), "{line:?}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap().trim().into()
    }

    /// Slurm listens where the host's name leads. If that is not loopback, the daemon gets a name of its own.
    fn spawn(&mut self, line: &[&str]) {
        let rename = ["unshare", "--uts", "sh", "-c", r#"hostname localhost && exec "$@""#, "sh"];
        let words = [if host_is_loopback() { &[][..] } else { &rename }, line].concat();
        let log = File::create(self.folder.path().join(format!("{}.log", line[0]))).unwrap();
        let mut command = self.command(words[0]);
        command.args(&words[1..]).stdout(log.try_clone().unwrap()).stderr(log);
        self.daemons.push(command.spawn().unwrap());
    }

    #[track_caller]
    pub fn wait_until(&self, what: &str, condition: impl FnMut() -> bool) {
        assert!(comes_true(PATIENCE, condition), "gave up waiting until {what}");
    }

    pub fn is_idle(&self) -> bool {
        self.command("squeue").arg("--noheader").output().is_ok_and(|output| output.stdout.is_empty())
    }

    pub fn wait_for_jobs(&self) {
        self.wait_until("the queue is empty", || self.is_idle());
    }
}

impl Drop for Slurm {
    /// Jobs outlive slurmd, so they go first.
    fn drop(&mut self) {
        if std::thread::panicking() {
            for name in ["munged", "slurmctld", "slurmd"] {
                let log = fs::read_to_string(self.folder.path().join(format!("{name}.log")));
                eprintln!("{name}:\n{}", log.unwrap_or_default());
            }
        }
        if self.daemons.len() == 3 {
            let _ = self.command("scancel").arg("--partition=test").status();
            comes_true(Duration::from_secs(30), || self.is_idle());
        }
        for daemon in self.daemons.iter_mut().rev() {
            let _ = kill_process(Pid::from_child(daemon), Signal::TERM);
            comes_true(Duration::from_secs(10), || !matches!(daemon.try_wait(), Ok(None)));
            let _ = (daemon.kill(), daemon.wait());
        }
    }
}

fn comes_true(patience: Duration, mut condition: impl FnMut() -> bool) -> bool {
    let began = Instant::now();
    while !condition() {
        if began.elapsed() > patience {
            return false;
        }
        std::thread::sleep(Duration::from_millis(200));
    }
    true
}

fn host_is_loopback() -> bool {
    let name = fs::read_to_string("/proc/sys/kernel/hostname").unwrap();
    let addresses = (name.trim(), 0).to_socket_addrs().into_iter().flatten().filter(SocketAddr::is_ipv4);
    addresses.map(|address| address.ip() == Ipv4Addr::LOCALHOST).min().unwrap_or(false)
}

/// In the kernel's hexadecimal.
fn listening_addresses(port: u16) -> Vec<String> {
    const LISTEN: &str = "0A";
    let tables =
        ["tcp", "tcp6"].map(|name| fs::read_to_string(format!("/proc/net/{name}")).unwrap_or_default());
    let address = |row: &str| {
        let columns: Vec<_> = row.split_whitespace().collect();
        columns[1].strip_suffix(&format!(":{port:04X}")).filter(|_| columns[3] == LISTEN).map(String::from)
    };
    tables.iter().flat_map(|table| table.lines()).filter_map(address).collect()
}

fn configuration(folder: &str, [controller_port, node_port]: [u16; 2], array_limit: u32) -> String {
    format!(
        "ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MessageTimeout=60
MaxArraySize={array_limit}
NodeName=node NodeAddr=127.0.0.1 CPUs=2
PartitionName=test Nodes=node
"
    )
}
