//! Orderings that the points of a sweep share. They depend on patterns alone, so sharing changes no result.

use std::sync::{Arc, Mutex, PoisonError};

use super::{Condensation, LuPlan, Pattern, Role};

const MOST_KEPT: usize = 8;

struct Cache<K, V>(Mutex<Vec<(K, Arc<V>)>>);

impl<K: PartialEq, V> Cache<K, V> {
    fn get(&self, key: K, make: impl FnOnce(&K) -> V) -> Arc<V> {
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, known)) = lock().iter().find(|(other, _)| *other == key) {
            return known.clone();
        }
        let (made, mut kept) = (Arc::new(make(&key)), lock());
        kept.truncate(MOST_KEPT - 1);
        kept.insert(0, (key, made.clone()));
        made
    }
}

pub struct Plans {
    condensations: Cache<(Pattern, Vec<Role>), Condensation>,
    lus: Cache<Pattern, LuPlan>,
}

impl Default for Plans {
    fn default() -> Self {
        Plans { condensations: Cache(Mutex::default()), lus: Cache(Mutex::default()) }
    }
}

impl Plans {
    pub fn condensation(&self, graph: Pattern, roles: Vec<Role>) -> Arc<Condensation> {
        self.condensations.get((graph, roles), |(graph, roles)| Condensation::new(graph, roles))
    }

    pub fn lu(&self, pattern: Pattern) -> Arc<LuPlan> {
        self.lus.get(pattern, |pattern| LuPlan::new(pattern.clone()))
    }
}
