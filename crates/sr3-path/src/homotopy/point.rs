//! Points, and moves along the straight line between two.

/// Coefficients with their correlations, which are bounded by `level`.
#[derive(Clone, Default)]
pub(crate) struct Point {
    pub w: Vec<f64>,
    pub c: Vec<f64>,
    pub level: f64,
}

/// A place on a segment, as the share of it that lies behind and the share ahead. Each is kept to
/// full relative accuracy, which one minus the other would not be.
#[derive(Clone, Copy)]
pub(crate) struct Share {
    pub behind: f64,
    pub ahead: f64,
}

impl Share {
    pub const ALL: Self = Self { behind: 1.0, ahead: 0.0 };

    /// The place that divides a segment in this proportion.
    pub fn of(behind: f64, ahead: f64) -> Self {
        Self { behind: behind / (behind + ahead), ahead: ahead / (behind + ahead) }
    }

    pub fn between(self, start: f64, end: f64) -> f64 {
        self.ahead * start + self.behind * end
    }

    /// Moves `start` to this place on the way to `end`.
    pub fn blend(self, start: &mut [f64], end: &[f64]) {
        start.iter_mut().zip(end).for_each(|(start, &end)| *start = self.between(*start, end));
    }
}

impl Point {
    pub fn move_towards(&mut self, target: &Self, share: Share) {
        share.blend(&mut self.w, &target.w);
        share.blend(&mut self.c, &target.c);
        self.level = share.between(self.level, target.level);
    }
}
