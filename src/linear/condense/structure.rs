//! From a graph to the structure of its factors.

use super::halves::{TOP, sections};
use super::{CHUNK, Condensation, Panel, Role, Section, ThinPasses, order};
use crate::linear::ordering::invert;
use crate::linear::{NONE, Pattern};

/// A column with more entries than this goes into a panel.
const THIN_ENTRIES: u32 = 8;
const WIDEST_PANEL: usize = 48;

/// What a panel and each row below it cost in a pass, counted in entries. Columns are joined where the zeros that this
/// adds cost less.
const PANEL_COST: usize = 48;
const ROW_COST: usize = 2;

/// The elimination tree, by place in an order.
struct Tree {
    parent: Vec<u32>,
    /// Kept unknowns and their ancestors, which cannot be eliminated without them.
    is_boundary: Vec<bool>,
    /// The entries below the diagonal of each interior column.
    counts: Vec<u32>,
}

impl Tree {
    fn new(graph: &Pattern, order: &[u32], roles: &[Role]) -> Self {
        let (size, position) = (order.len(), invert(order));
        let earlier = |row: u32| {
            let neighbours = graph.column(order[row as usize] as usize).iter();
            neighbours.map(|&other| position[other as usize]).filter(move |&column| column < row)
        };
        let (mut parent, mut ancestor) = (vec![NONE; size], vec![NONE; size]);
        for row in 0..size as u32 {
            for mut column in earlier(row) {
                while column < row {
                    let next = std::mem::replace(&mut ancestor[column as usize], row);
                    if next == NONE {
                        parent[column as usize] = row;
                    }
                    column = next;
                }
            }
        }
        let mut is_boundary: Vec<bool> = order.iter().map(|&unknown| roles[unknown as usize] == Role::Kept).collect();
        for column in 0..size {
            if is_boundary[column] && parent[column] != NONE {
                is_boundary[parent[column] as usize] = true;
            }
        }
        // A row of L has an entry in every column on the paths up from its entries in the matrix.
        let (mut counts, mut last_row) = (vec![0; size], vec![NONE; size]);
        for row in 0..size as u32 {
            for mut column in earlier(row) {
                while column < row && !is_boundary[column as usize] && last_row[column as usize] != row {
                    last_row[column as usize] = row;
                    counts[column as usize] += 1;
                    column = parent[column as usize];
                }
            }
        }
        Tree { parent, is_boundary, counts }
    }

    /// An order with the same fill: thin columns by height, other interior columns in postorder, then the boundary.
    /// Both kinds are sorted by section first. Also where the thin columns of each height end, and each section's numbers
    /// of thin and of other columns.
    fn regroup(&self) -> (Vec<u32>, Vec<usize>, [[usize; 2]; 3]) {
        let size = self.parent.len();
        let parents: Vec<u32> =
            (0..size).map(|k| self.interior_parent(k).map_or(NONE, |parent| parent as u32)).collect();
        let sections = sections(&parents, &self.counts);
        let mut is_thin: Vec<bool> =
            (0..size).map(|k| !self.is_boundary[k] && self.counts[k] <= THIN_ENTRIES && sections[k] != TOP).collect();
        let parent_within = |column: usize| self.interior_parent(column).filter(|&up| sections[up] == sections[column]);
        let (mut height, mut thick_below) = (vec![0u32; size], vec![0u32; size]);
        for column in 0..size {
            thick_below[column] += u32::from(!is_thin[column] && !self.is_boundary[column]);
            if let Some(parent) = self.interior_parent(column) {
                is_thin[parent] &= is_thin[column];
                height[parent] = height[parent].max(height[column] + 1);
            }
            parent_within(column).into_iter().for_each(|parent| thick_below[parent] += thick_below[column]);
        }
        let mut regrouped: Vec<u32> = (0..size as u32).filter(|&k| is_thin[k as usize]).collect();
        let level = |&column: &u32| (sections[column as usize], height[column as usize]);
        regrouped.sort_by_key(level);
        let mut sizes = [[0; 2]; 3];
        (0..size)
            .filter(|&k| !self.is_boundary[k])
            .for_each(|k| sizes[usize::from(sections[k])][usize::from(!is_thin[k])] += 1);
        let (thin, interior) = (regrouped.len(), self.is_boundary.iter().filter(|&&is| !is).count());
        regrouped.resize(interior, 0);
        // Each subtree gets a run of places that ends with its root; `free` is the end of what its children may use.
        let mut free = vec![0u32; size];
        let mut free_for_roots = [thin + sizes[0][1], interior - sizes[2][1], interior].map(|end| end as u32);
        for column in (0..size).rev().filter(|&k| !is_thin[k] && !self.is_boundary[k]) {
            let end = parent_within(column)
                .map_or(&mut free_for_roots[usize::from(sections[column])], |parent| &mut free[parent]);
            let place = *end - 1;
            *end -= thick_below[column];
            regrouped[place as usize] = column as u32;
            free[column] = place;
        }
        regrouped.extend((0..size as u32).filter(|&k| self.is_boundary[k as usize]));
        let levels = regrouped[..thin].chunk_by(|a, b| level(a) == level(b));
        let level_ends: Vec<usize> = levels
            .scan(0, |end, level| {
                *end += level.len();
                Some(*end)
            })
            .collect();
        self.align_with_parents(&mut regrouped, &level_ends);
        (regrouped, level_ends, sizes)
    }

    /// Sorts each level into the first children, the second children and so on, each in the order of their parents.
    fn align_with_parents(&self, order: &mut [u32], level_ends: &[usize]) {
        let (mut position, mut children) = (invert(order), vec![0u32; order.len()]);
        for (level, &end) in level_ends.iter().enumerate().rev() {
            let start = level.checked_sub(1).map_or(0, |before| level_ends[before]);
            let key = |&column: &u32| match self.parent[column as usize] {
                NONE => (0, column),
                parent => {
                    children[parent as usize] += 1;
                    (u64::from(children[parent as usize]) << 32 | u64::from(position[parent as usize]), column)
                }
            };
            let mut keyed: Vec<(u64, u32)> = order[start..end].iter().map(key).collect();
            // Where most columns are stubs among many on one parent, no order gives runs, and theirs is the best for the cache.
            if 2 * keyed.iter().filter(|(key, _)| key >> 32 > 2).count() < keyed.len() {
                keyed.sort_unstable();
            }
            for (place, (_, column)) in (start..end).zip(keyed) {
                (order[place], position[column as usize]) = (column, place as u32);
                children.get_mut(self.parent[column as usize] as usize).into_iter().for_each(|count| *count = 0);
            }
        }
    }

    fn interior_parent(&self, column: usize) -> Option<usize> {
        let parent = self.parent[column];
        (parent != NONE && !self.is_boundary[parent as usize]).then_some(parent as usize)
    }
}

impl Condensation {
    /// Plans the elimination for a symmetric matrix whose off-diagonal entries are the edges of `graph`.
    pub fn new(graph: &Pattern, roles: &[Role]) -> Self {
        let first_order = order::order(graph, roles);
        let tree = Tree::new(graph, &first_order, roles);
        let (regrouped, level_ends, sizes) = tree.regroup();
        let (thin, interior) = (sizes[0][0] + sizes[1][0], sizes.as_flattened().iter().sum());
        let starts = [thin, thin + sizes[0][1], interior - sizes[2][1]];
        let mut plan = Condensation {
            order: regrouped.iter().map(|&place| first_order[place as usize]).collect(),
            interior,
            fill: Pattern::default(),
            thin: Pattern::default(),
            sections: Default::default(),
            thin_targets: Vec::new(),
            panels: Vec::new(),
            below: Pattern::default(),
            panel_of: Vec::with_capacity(interior - thin),
            fill_offset: 0,
        };
        for column in thin..interior {
            let continues = !starts.contains(&column) && {
                let (before, this) = (regrouped[column - 1] as usize, regrouped[column]);
                let (width, rows) = (plan.panels[plan.panels.len() - 1].width, tree.counts[this as usize] as usize);
                tree.parent[before] == this
                    && width * (rows + 1 - tree.counts[before] as usize) <= PANEL_COST + ROW_COST * rows
            };
            match plan.panels.last_mut().filter(|panel| continues && panel.width < WIDEST_PANEL) {
                Some(panel) => panel.width += 1,
                None => plan.panels.push(Panel { first: column, width: 1, stride: 0, offset: 0 }),
            }
            plan.panel_of.push(plan.panels.len() as u32 - 1);
        }
        plan.find_rows(graph, thin);
        plan.lay_out();
        let panel_at = |column: usize| plan.panels.partition_point(|panel| panel.first < column);
        for (index, thin) in [0..sizes[0][0], sizes[0][0]..thin, thin..thin].into_iter().enumerate() {
            let thick = starts[index]..starts[index] + sizes[index][1];
            let ends: Vec<usize> = level_ends.iter().copied().filter(|end| thin.contains(&(end - 1))).collect();
            let (panels, thin_passes) =
                (panel_at(thick.start)..panel_at(thick.end), ThinPasses::new(&plan.thin, thin.start, &ends));
            plan.sections[index] = Section { thin, thick, panels, thin_passes };
        }
        plan
    }

    /// The rows below a thin column or a panel are its own in the matrix and those of its children in the tree.
    fn find_rows(&mut self, graph: &Pattern, thin: usize) {
        let (position, groups) = (invert(&self.order), thin + self.panels.len());
        let (mut first_child, mut next_child) = (vec![NONE; groups], vec![NONE; groups]);
        let mut last_group = vec![NONE; self.order.len()];
        let (mut rows, mut fill) = (Vec::new(), Vec::new());
        for group in 0..groups {
            let columns = match group.checked_sub(thin) {
                None => group..group + 1,
                Some(panel) => self.panels[panel].first..self.panels[panel].first + self.panels[panel].width,
            };
            rows.clear();
            let mut add = |row: u32| {
                if row as usize >= columns.end
                    && std::mem::replace(&mut last_group[row as usize], group as u32) != group as u32
                {
                    rows.push(row);
                }
            };
            for &unknown in &self.order[columns.clone()] {
                graph.column(unknown as usize).iter().for_each(|&other| add(position[other as usize]));
            }
            let mut child = first_child[group] as usize;
            while child != NONE as usize {
                let theirs = if child < thin { self.thin.column(child) } else { self.below.column(child - thin) };
                theirs.iter().for_each(|&row| add(row));
                child = next_child[child] as usize;
            }
            rows.sort_unstable();
            match rows.first().map(|&row| row as usize) {
                Some(parent) if parent < self.interior => {
                    let parent = if parent < thin { parent } else { thin + self.panel_of[parent - thin] as usize };
                    next_child[group] = std::mem::replace(&mut first_child[parent], group as u32);
                }
                _ => {
                    let start = self.interior as u32;
                    for (k, &column) in rows.iter().enumerate() {
                        fill.extend(rows[k..].iter().map(|&row| (row - start, column - start)));
                    }
                }
            }
            let pattern = if group < thin { &mut self.thin } else { &mut self.below };
            pattern.rows.extend(&rows);
            pattern.end_column();
        }
        self.fill = Pattern::from_pairs(self.order.len() - self.interior, fill.iter().copied());
    }

    fn lay_out(&mut self) {
        let mut offset = self.thin.columns() + self.thin.entries();
        for (index, panel) in self.panels.iter_mut().enumerate() {
            panel.stride = (panel.width + self.below.column(index).len()).next_multiple_of(CHUNK);
            panel.offset = offset.next_multiple_of(CHUNK);
            offset = panel.offset + panel.stride * panel.width;
        }
        self.fill_offset = offset;

        let mut targets = Vec::new();
        for rows in (0..self.thin.columns()).map(|column| self.thin.column(column)) {
            for (k, &column) in rows.iter().enumerate() {
                targets.extend(rows[k..].iter().map(|&row| self.place(row, column) as u32));
            }
        }
        self.thin_targets = targets;
    }
}
