//! The page and the memory that it takes stay small, even if outcomes are pure noise.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use syndrome_faults::campaign::{Campaign, Database, Outcome, Plan, Sampling, Shard, Subject};
use syndrome_vm::{Linear, Scheme};

use crate::{Desk, GUEST, assembled, exact_campaign, guest};

const MOST_BYTES: usize = 5_000_000;

/// Stores `noise.db`, with this many made-up experiments for each scheme.
fn store_noise(desk: &Desk, runs: u64) {
    desk.store("one.db", &exact_campaign(guest("guest")), 1);
    let mut row = Database::open(desk.path("one.db")).unwrap().experiment(0).unwrap().unwrap();

    let mut plan = Plan::default();
    (plan.schemes, plan.sampling) = (Scheme::ALL.to_vec(), Sampling::Runs(runs));
    plan.targets = vec!["ram".parse().unwrap()];
    let long = assembled("long", &GUEST.replace("times 8 nop", "mov ecx, 1 << 20\nloop $"));
    let description = Campaign::new(Subject::new(long), plan).unwrap().description().clone();

    let mut database = Database::resume(desk.path("noise.db"), &description, Shard::WHOLE).unwrap();
    let (mut random, mut rows) = (ChaCha8Rng::seed_from_u64(1), Vec::new());
    for space in &description.spaces {
        for id in space.ids.clone() {
            let region = &space.regions[random.random_range(0..space.regions.len())];
            (row.id, row.ecc, row.weight) = (id, space.ecc, 1);
            row.site = region.site(random.random_range(0..region.sites), space.ecc);
            row.step = random.random_range(space.window.clone());
            row.outcome = Outcome::ALL[random.random_range(0..Outcome::ALL.len())];
            row.instruction = Some(Linear(random.random()));
            row.fault = format!("flip,phys=0,cells={},at=0", random.random_range(space.ecc.cells()));
            row.function = Some(format!("function_{}", random.random_range(0..5000)));
            row.cause = Some(format!("label:check_{}", random.random_range(0..50)));
            row.latency = Some(random.random::<u64>() >> random.random_range(24..64));
            rows.push(row.clone());
            if rows.len() == 4096 || id + 1 == space.ids.end {
                database.append(&std::mem::take(&mut rows)).unwrap();
            }
        }
    }
    database.commit().unwrap();
}

#[test]
fn a_page_of_noise_is_small() {
    let desk = Desk::new();
    store_noise(&desk, 15_000);
    let bytes = desk.page("noise.db").len();
    assert!(bytes < MOST_BYTES, "{bytes}");
    let most_schemes = desk.page(&"noise.db ".repeat(64 / Scheme::ALL.len())).len();
    println!("the pages have {bytes} and {most_schemes} bytes");
    assert!(most_schemes < MOST_BYTES, "{most_schemes}");
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "writes a database of ten million rows"]
fn ten_million_experiments_take_little_memory_and_give_a_small_page() {
    let desk = Desk::new();
    store_noise(&desk, 10_000_000_u64.div_ceil(Scheme::ALL.len() as u64));
    let script = r#"ulimit -d 200000 && exec "$0" report noise.db"#;
    let mut shell = assert_cmd::Command::new("sh");
    shell.current_dir(&desk.0).args(["-c", script, env!("CARGO_BIN_EXE_syndrome")]).assert().success();
    let bytes = std::fs::read(desk.path("noise.html")).unwrap().len();
    println!("the page has {bytes} bytes");
    assert!(bytes < MOST_BYTES, "{bytes}");
}
