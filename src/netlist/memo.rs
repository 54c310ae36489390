//! What is costly to work out from a deck, such as a fit, kept for all the runs that share the deck.

use std::any::{Any, TypeId};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::error::Result;

/// A sweep may make a new one at each point, so all are dropped when there are this many.
const MOST_KEPT: usize = 256;

type Kept = FxHashMap<(TypeId, Vec<u8>), Arc<dyn Any + Send + Sync>>;

#[derive(Clone, Default)]
pub struct Memo(Arc<Mutex<Kept>>);

impl Memo {
    /// Two threads may both make a value. That is cheaper than a wait, which could block the pool that `make` needs.
    pub fn get<T: Any + Send + Sync>(
        &self,
        key: impl Into<Vec<u8>>,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        let (key, kept) = ((TypeId::of::<T>(), key.into()), || self.0.lock().unwrap_or_else(PoisonError::into_inner));
        if let Some(found) = kept().get(&key).and_then(|found| found.clone().downcast().ok()) {
            return Ok(found);
        }
        let (made, mut kept) = (Arc::new(make()?), kept());
        if kept.len() >= MOST_KEPT {
            kept.clear();
        }
        kept.insert(key, made.clone());
        Ok(made)
    }
}

/// A key that changes when the file does, as it may in a script.
pub fn file_key(path: &Path) -> String {
    format!("{path:?} {:?}", path.metadata().map(|facts| (facts.len(), facts.modified().ok())).ok())
}
