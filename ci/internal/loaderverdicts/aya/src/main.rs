//! Has aya hand the BTF of each object to the kernel, and prints a line for each: the
//! verdict, and what aya said. See ../../main.go.

use aya::programs::{Program, ProgramError};
use aya::EbpfLoader;
use std::{env, fs, io, os::unix::process::parent_id, panic, process};

/// Larger objects are not loaded in full, since their maps can fill the guest.
const SMALL: usize = 16 << 10;

fn main() {
    // Test BTF must never reach the kernel of a real machine.
    if parent_id() != 1 || env::var("DUMPCHECK_GUEST").is_err() {
        process::exit(2);
    }
    let mut loader = EbpfLoader::new();
    loader.btf(None); // what an object needs of the kernel's types is not the question
    for path in env::args().skip(1) {
        let data = fs::read(path).unwrap();
        let said = match panic::catch_unwind(panic::AssertUnwindSafe(|| ask(&mut loader, &data))) {
            Ok(Ok(())) => "ok".into(),
            Ok(Err(said)) => said,
            Err(_) => "refused it panics".into(),
        };
        println!("{}", said.replace(char::is_control, " "));
    }
}

fn refused(error: impl std::fmt::Display) -> String {
    format!("refused {error}")
}

/// Takes the first steps of EbpfLoader::load one by one, since that hides the kernel's refusal.
fn ask(loader: &mut EbpfLoader, data: &[u8]) -> Result<(), String> {
    let mut object = aya_obj::Object::parse(data).map_err(refused)?;
    if let Some(btf) = object.fixup_and_sanitize_btf(aya::features().btf().unwrap()).map_err(refused)? {
        load_btf(&btf.to_bytes()).map_err(|error| format!("{} {error}", error.raw_os_error().unwrap()))?;
    }
    let code = object.functions.keys().map(|(section, _)| *section).collect();
    object.relocate_calls(&code).map_err(refused)?;
    if data.len() <= SMALL {
        load_programs(loader, data)?;
    }
    Ok(())
}

fn load_btf(btf: &[u8]) -> io::Result<()> {
    const BPF_BTF_LOAD: libc::c_int = 18;
    let attr = [btf.as_ptr() as u64, 0, btf.len() as u64, 0];
    match unsafe { libc::syscall(libc::SYS_bpf, BPF_BTF_LOAD, attr.as_ptr(), size_of_val(&attr)) } {
        -1 => return Err(io::Error::last_os_error()),
        fd => unsafe { libc::close(fd as libc::c_int) },
    };
    Ok(())
}

/// Of what can go wrong here, only function and line info count, and a callback that keeps them from being read.
fn load_programs(loader: &mut EbpfLoader, data: &[u8]) -> Result<(), String> {
    let mut loaded = loader.load(data).map_err(|error| format!("ok {error}"))?;
    for (_, program) in loaded.programs_mut() {
        let Program::SocketFilter(filter) = program else { continue };
        if let Err(ProgramError::LoadError { verifier_log, .. }) = filter.load() {
            let log = verifier_log.to_string();
            if let Some(line) = log.lines().find(|line| ["func_info", "line_info", "func info"].iter().any(|word| line.contains(word))) {
                return Err(refused(line));
            }
            if let Some(line) = log.lines().find(|line| line.contains("unrecognized bpf_ld_imm64")) {
                return Err(format!("callback {line}"));
            }
        }
    }
    Ok(())
}
