//! Campaigns that earlier releases stored, of `guests/surveyor.asm`.

use syndrome_faults::campaign::{Database, Sampling, Work};

#[test]
fn they_run_on_the_pc_that_they_began_with() {
    let folder = tempfile::tempdir().unwrap();
    for stored in [&include_bytes!("boot-0.1.0.db")[..], include_bytes!("multiboot-0.1.1.db")] {
        let path = folder.path().join("old.db");
        std::fs::write(&path, stored).unwrap();
        let database = Database::open(&path).unwrap();
        let rows: Vec<_> = database.experiments().map(Result::unwrap).collect();
        assert_eq!(rows.len(), 100);
        let mut again = super::rows(&database.description().campaign().unwrap(), Work::default());
        // Those releases stored none of these.
        again.iter_mut().for_each(|row| (row.function, row.cause, row.latency) = (None, None, None));
        assert!(rows == again);
    }
}

#[test]
fn a_sample_on_the_first_pc_is_pruned_soundly_over_software_interrupts() {
    let source = "org 0x7C00\nmov cx, 600\nagain: mov ax, 0x0F00\nint 0x10\nloop again\ncli\nhlt\n\
                  times 510 - ($ - $$) db 0\ndw 0xAA55";
    let mut subject = super::subject(source);
    subject.config.first_pc = true;
    let mut plan = super::plan(&[syndrome_vm::Scheme::None], "esp", "flip", 1, Sampling::Runs(1500));
    let pruned = super::experiments(&subject, &plan);
    plan.prune = false;
    assert!(pruned == super::experiments(&subject, &plan));
}
