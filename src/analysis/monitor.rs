//! How an analysis hears that it should stop, and says what its user should know.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use crate::error::{Error, Result, error};

#[derive(Default)]
pub struct Monitor {
    stop: Arc<AtomicBool>,
    warnings: Mutex<Vec<Error>>,
}

impl Monitor {
    pub fn new(stop: Arc<AtomicBool>) -> Self {
        Monitor { stop, ..Monitor::default() }
    }

    pub fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    pub fn check(&self) -> Result<()> {
        if self.is_stopped() { Err(interruption()) } else { Ok(()) }
    }

    pub fn warn(&self, warning: Error) {
        let mut warnings = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    pub fn into_warnings(self) -> Vec<Error> {
        self.warnings.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

pub fn interruption() -> Error {
    error!("the run was interrupted")
}
