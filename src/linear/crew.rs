//! Hands work to a second core within a microsecond.
//!
//! An idle thread of the pool falls asleep, and waking it takes as long as a whole Newton iteration of a thousand
//! transistors. So during a large analysis one thread stays awake, and neither thread sleeps while it waits for the other.

use std::sync::atomic::{AtomicBool, Ordering};

/// After about as many microseconds without work, a waiting thread lets other programs have its core.
const PATIENCE: u32 = 200;

/// Clears its flag when it goes, also in a panic.
struct Busy<'a>(&'a AtomicBool);

impl<'a> Busy<'a> {
    fn new(flag: &'a AtomicBool) -> Self {
        flag.store(true, Ordering::Relaxed);
        Busy(flag)
    }
}

impl Drop for Busy<'_> {
    fn drop(&mut self) {
        self.0.store(false, Ordering::Relaxed);
    }
}

fn help_while(flag: &AtomicBool) {
    let mut idle = 0;
    while flag.load(Ordering::Relaxed) {
        idle = if rayon::yield_now() == Some(rayon::Yield::Executed) { 0 } else { PATIENCE.min(idle + 1) };
        if idle == PATIENCE { std::thread::yield_now() } else { (0..8).for_each(|_| std::hint::spin_loop()) }
    }
}

/// Runs `work` with a second thread awake, if that `is_worth` it and the pool has one to spare.
pub fn with_helper<R>(is_worth: bool, work: impl FnOnce() -> R) -> R {
    let (flag, owner) = (AtomicBool::new(false), rayon::current_thread_index());
    rayon::in_place_scope(|scope| {
        let _busy = Busy::new(&flag);
        if is_worth && owner.is_some() && rayon::current_num_threads() > 1 {
            scope.spawn(|_| {
                if rayon::current_thread_index() != owner {
                    help_while(&flag);
                }
            });
        }
        work()
    })
}

/// Runs the two side by side if a thread is free, and otherwise in turn.
pub fn both<A: Send, B: Send>(first: impl FnOnce() -> A + Send, second: impl FnOnce() -> B + Send) -> (A, B) {
    let flag = AtomicBool::new(false);
    let lead = || {
        let result = first();
        help_while(&flag);
        result
    };
    rayon::join(lead, || {
        let _busy = Busy::new(&flag);
        second()
    })
}

/// The largest of what `work` returns for the items, which are shared among the threads.
pub fn each<T: Send, R: Ord + Send>(items: &mut [T], work: &(impl Fn(&mut T) -> R + Sync)) -> Option<R> {
    if items.len() < 2 {
        return items.first_mut().map(work);
    }
    let (first, second) = items.split_at_mut(items.len() / 2);
    let (first, second) = both(|| each(first, work), || each(second, work));
    first.max(second)
}

#[test]
fn nested_work_ends_on_any_number_of_threads() {
    use rayon::prelude::*;
    for threads in 1..=4 {
        let sum = |run: u64| {
            let mut items: Vec<u64> = (0..37).collect();
            with_helper(true, || (0..200).for_each(|_| _ = each(&mut items, &|item| *item += run)));
            items.iter().sum::<u64>()
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        assert_eq!(pool.install(|| (0..9).into_par_iter().map(sum).sum::<u64>()), 9 * 666 + 36 * 200 * 37);
    }
}
