//! The codes beside the crates that do the same job.

use std::fs::{self, File};
use std::hint::black_box;
use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use criterion::{Criterion, Throughput};
use syndrome_codes::crc::Preset;
use syndrome_codes::memory::{Cells, Scheme};
use syndrome_codes::reed_solomon::ReedSolomon;
use syndrome_codes::stream::Stream;

fn noise(len: usize) -> Vec<u8> {
    (1..=len as u64).map(|i| (i.wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_pow(3) >> 56) as u8).collect()
}

fn crc32fast_of_file(path: &Path) -> io::Result<u32> {
    let (mut file, mut hasher, mut buffer) = (File::open(path)?, crc32fast::Hasher::new(), vec![0; 1 << 16]);
    while let len @ 1.. = file.read(&mut buffer)? {
        hasher.update(&buffer[..len]);
    }
    Ok(hasher.finalize())
}

fn file_crc(criterion: &mut Criterion) {
    const LEN: usize = 64 << 20;
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("crc-input");
    fs::write(&path, noise(LEN)).unwrap();
    let mut group = criterion.benchmark_group("file CRC");
    group.throughput(Throughput::Bytes(LEN as u64));
    group.bench_function("crc32fast", |b| b.iter(|| crc32fast_of_file(&path).unwrap()));
    for name in ["CRC-32", "CRC-16"] {
        let crc = Preset::named(name).unwrap().crc();
        group.bench_function(name, |b| {
            b.iter(|| crc.encode_stream(&mut File::open(&path).unwrap(), &mut io::sink()).unwrap())
        });
    }
    group.finish();
    fs::remove_file(path).unwrap();
}

fn reed_solomon(criterion: &mut Criterion) {
    let (ours, data) = (ReedSolomon::new(255, 223).unwrap(), noise(223));
    let (encoder, decoder) = (reed_solomon::Encoder::new(32), reed_solomon::Decoder::new(32));
    let mut group = criterion.benchmark_group("RS(255,223)");
    group.throughput(Throughput::Bytes(223));
    group.bench_function("encode/syndrome", |b| b.iter(|| ours.encode_bytes(black_box(&data))));
    group.bench_function("encode/reed-solomon", |b| b.iter(|| encoder.encode(black_box(&data))));
    for errors in [0, 16] {
        let mut word = ours.encode_bytes(&data);
        word.iter_mut().step_by(16).take(errors).for_each(|byte| *byte ^= 0xA5);
        group.bench_function(format!("{errors} errors/syndrome"), |b| {
            b.iter(|| ours.decode_bytes(black_box(&word)).unwrap())
        });
        group.bench_function(format!("{errors} errors/reed-solomon"), |b| {
            b.iter(|| decoder.correct(black_box(&word), None).unwrap())
        });
    }
}

fn memory(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("memory correction");
    for scheme in [Scheme::Secded, Scheme::Secded64, Scheme::Chipkill] {
        let stored = scheme.encode(0x9E37_79B9_7F4A_7C15_F39C_C060_5CED_C84B) ^ Cells::single(9);
        group.bench_function(scheme.name(), |b| b.iter(|| black_box(scheme).decode(black_box(stored))));
    }
}

fn main() {
    let brief = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1));
    let mut criterion = brief.sample_size(20).configure_from_args();
    file_crc(&mut criterion);
    reed_solomon(&mut criterion);
    memory(&mut criterion);
    criterion.final_summary();
}
