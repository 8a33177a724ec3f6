//! The `sr3` command.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};

use sr3_memory::Size;

/// The system's allocator, except that running out of memory is an error and not an abort. Jobs ask
/// before their large allocations; this is for the one that they did not foresee.
struct Reporting;

#[global_allocator]
static ALLOCATOR: Reporting = Reporting;

/// Ends the process if `block` could not be had. Nothing here allocates, and no output file has
/// been replaced yet, since those are written last.
fn granted(block: *mut u8, size: usize) -> *mut u8 {
    static IS_REPORTED: AtomicBool = AtomicBool::new(false);
    if !block.is_null() {
        return block;
    }
    // Other threads may fail at the same moment. They wait for the first to finish its line.
    while IS_REPORTED.swap(true, Ordering::Relaxed) {
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    let size = Size(size as f64);
    let _ = writeln!(
        std::io::stderr(),
        "error: the job would need {size} more memory than it holds, and that is not available"
    );
    std::process::exit(1)
}

// SAFETY: every call goes to `System` with its arguments unchanged, and its result is returned
// unchanged or not at all. `granted` does not unwind.
#[expect(unsafe_code, reason = "stable Rust has no other way to catch a failed allocation")]
unsafe impl GlobalAlloc for Reporting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

fn main() -> ExitCode {
    sr3_cli::main()
}
