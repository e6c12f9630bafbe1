//! `--judge`: the user's command, run on two folders.

use std::fs::{self, File};
use std::num::NonZeroU64;
use std::path::Path;
use std::process::{ExitStatus, Stdio};
use std::sync::Once;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use syndrome_faults::campaign::{Judge, Plan, Product};

use crate::host::process::{Running, shell};
use crate::host::saved_files::SaveOptions;
use crate::host::text::harmless;
use crate::host::{input, typed};

/// A judge that says more than this is stopped, and an error shows the last lines of its first part.
const MOST_SAID: u64 = 16 << 20;
const LINES_SHOWN: usize = 12;
const LONGEST_NAP: Duration = Duration::from_millis(10);

#[derive(Clone, clap::Args)]
pub struct JudgeOptions {
    /// Run COMMAND on two folders, the golden result and one that differs: exit 0 accepts that, and 1 rejects it
    #[arg(long, value_name = "COMMAND", value_parser = parse_command)]
    pub judge: Option<String>,

    /// The time that the judge has for one result
    #[arg(long, value_name = "SECONDS", default_value = "30", requires = "judge", value_parser = typed::positive::<NonZeroU64>)]
    pub judge_timeout: NonZeroU64,
}

fn parse_command(text: &str) -> Result<String> {
    ensure!(!text.trim().is_empty(), "give a command, such as ./judge.py");
    Ok(text.trim().into())
}

impl JudgeOptions {
    pub fn judge(&self) -> Option<Judge> {
        let (command, limit) = (self.judge.clone()?, Duration::from_secs(self.judge_timeout.get()));
        Some(Judge::new(move |golden, faulty| {
            ask(&command, limit, golden, faulty).map_err(|error| format!("{error:#}"))
        }))
    }

    /// Gives the plan of a stored campaign its judge.
    pub fn supply(&self, plan: &mut Plan) -> Result<()> {
        if let Some(judge) = self.judge() {
            let absent =
                plan.judge.as_mut().context("the campaign was made without a judge; leave --judge out")?;
            *absent = judge;
        }
        Ok(())
    }
}

fn ask(command: &str, limit: Duration, golden: &Product, faulty: &Product) -> Result<bool> {
    const NO_ROOM: &str = "cannot write the judge's folders; see that TMPDIR has room";
    let scratch = tempfile::Builder::new().prefix("syndrome-judge-").tempdir().context(NO_ROOM)?;
    let [golden_folder, faulty_folder, log] =
        ["golden", "experiment", "log"].map(|name| scratch.path().join(name));
    lay_out(golden, &golden_folder).context(NO_ROOM)?;
    lay_out(faulty, &faulty_folder).context(NO_ROOM)?;
    save_files(golden, &golden_folder)?;
    // A fault may have made names that no folder of the host can hold.
    if save_files(faulty, &faulty_folder).is_err() {
        return Ok(false);
    }
    let output = File::create(&log).context(NO_ROOM)?;
    let mut process = shell(&script(command));
    process
        .args([golden_folder, faulty_folder])
        .stdin(Stdio::null())
        .stdout(output.try_clone()?)
        .stderr(output);
    let child = Running::start(&mut process, scratch.path())
        .with_context(|| format!("cannot start the judge `{command}`"))?;
    let (status, said) = (wait(child, limit, &log), last_words(&log));
    let problem = match status.as_ref().map(|status| (status, status.code())) {
        Ok((_, Some(0))) => return Ok(true),
        Ok((_, Some(1))) => {
            // That is also how an uncaught exception, or a syntax error, ends Python.
            static WARNED: Once = Once::new();
            if said.contains("File \"") && said.contains("\", line ") {
                WARNED.call_once(|| {
                    anstream::eprintln!(
                        "warning: the judge exits with 1, which rejects the result, and says:{said}"
                    )
                });
            }
            return Ok(false);
        }
        Ok((_, Some(126 | 127))) => "cannot be run".into(),
        Ok((_, Some(code))) => format!("exits with {code}, but only 0 (accept) and 1 (reject) are verdicts"),
        Ok((status, None)) => format!("was ended by {status}"),
        Err(error) => error.to_string(),
    };
    bail!("the judge `{command}` {problem}{}{said}", if said.is_empty() { "" } else { "; it says:" })
}

fn lay_out(product: &Product, folder: &Path) -> std::io::Result<()> {
    fs::create_dir_all(folder.join("files"))?;
    fs::write(folder.join("stdout"), product.output)?;
    fs::write(folder.join("stderr"), product.error_output)?;
    fs::write(folder.join("ending"), format!("{}\n", product.ending))?;
    for drive in 0..2 {
        let disk = folder.join(format!("disk{drive}"));
        for (sector, data) in product.disks.sectors(drive) {
            fs::create_dir_all(&disk)?;
            fs::write(disk.join(sector.to_string()), data)?;
        }
    }
    Ok(())
}

fn save_files(product: &Product, folder: &Path) -> Result<()> {
    SaveOptions::below(folder.join("files")).save(product.files, [])
}

fn wait(mut child: Running, limit: Duration, log: &Path) -> Result<ExitStatus> {
    let began = Instant::now();
    let problem = loop {
        if let Some(status) = child.0.try_wait()? {
            return Ok(status);
        } else if began.elapsed() > limit {
            break format!(
                "has not ended within {} s; raise --judge-timeout if it needs longer",
                limit.as_secs()
            );
        } else if log.metadata()?.len() > MOST_SAID {
            break format!("prints more than {} MiB", MOST_SAID >> 20);
        }
        std::thread::sleep((began.elapsed() / 16).min(LONGEST_NAP));
    };
    child.kill()?;
    bail!(problem)
}

/// Each line comes after a line end.
fn last_words(log: &Path) -> String {
    let said = input::start_of(log, 1 << 16);
    let said = String::from_utf8_lossy(&said);
    let lines: Vec<_> = said.trim().lines().collect();
    let shown = |line: &&str| format!("\n  {}", harmless(String::from_iter(line.chars().take(200))));
    lines[lines.len().saturating_sub(LINES_SHOWN)..].iter().map(shown).collect()
}

/// A command as a shell takes it. A file's name needs no quotes, and no `./`.
pub fn script(command: &str) -> String {
    let file = Path::new(command).is_file().then(|| Path::new(".").join(command));
    let quoted = file.and_then(|file| Some(shlex::try_quote(file.to_str()?).ok()?.into_owned()));
    quoted.unwrap_or_else(|| command.into())
}
