//! The rows of each task, on columns that are scaled alike for all.

use ndarray::{Array2, Axis, ShapeBuilder};

use crate::Error;
use crate::error::check_memory;
use crate::regression::{Dataset, Scaling};

pub(super) struct Tasks {
    /// Each task's features that vary, then a column of ones if there is an intercept.
    pub a: Vec<Array2<f64>>,
    pub b: Vec<Vec<f64>>,
    /// Which feature each column but that of ones is, and how it was made.
    pub columns: Vec<(usize, Scaling)>,
    /// What was subtracted from the target.
    pub centre: f64,
}

impl Tasks {
    /// `task_of` numbers each row's task.
    pub fn new(data: &Dataset, task_of: &[usize], intercept: bool) -> Result<Self, Error> {
        let height = task_of.len();
        let width = data.width();
        check_memory(height as f64 * width as f64, || {
            format!("holding {height} rows of {width} features densely")
        })?;
        let (x, y) = data.to_dense()?;
        if task_of.len() != y.len() {
            return Err(Error::Data(format!(
                "{} rows, but {} tasks are named",
                y.len(),
                task_of.len()
            )));
        }
        let count = task_of.iter().max().map_or(0, |last| last.saturating_add(1));
        let mut rows = vec![Vec::new(); count.min(y.len() + 1)];
        task_of
            .iter()
            .enumerate()
            .filter(|row| *row.1 <= y.len())
            .for_each(|(i, &task)| rows[task].push(i));
        if let Some(task) = rows.iter().position(Vec::is_empty) {
            return Err(Error::Data(format!(
                "task {task} has no rows; number the tasks from 0 without gaps"
            )));
        }
        let scalings = x.axis_iter(Axis(1)).map(|column| Scaling::of(&column.to_vec(), intercept));
        let columns: Vec<_> =
            scalings.enumerate().filter(|column| column.1.factor != 0.0).collect();
        let centre = Scaling::of(y, intercept).centre;
        let entry = |i: usize, k: usize| {
            columns.get(k).map_or(1.0, |&(j, made)| (x[(i, j)] - made.centre) * made.factor)
        };
        let width = columns.len() + usize::from(intercept);
        let features = |rows: &Vec<usize>| {
            Array2::from_shape_fn((rows.len(), width).f(), |(i, k)| entry(rows[i], k))
        };
        let (a, b) = rows
            .iter()
            .map(|rows| (features(rows), rows.iter().map(|&i| y[i] - centre).collect()))
            .unzip();
        Ok(Self { a, b, columns, centre })
    }

    pub fn count(&self) -> usize {
        self.a.len()
    }

    /// The length of each task's x.
    pub fn width(&self) -> usize {
        self.a[0].ncols()
    }

    pub fn rows(&self) -> usize {
        self.b.iter().map(Vec::len).sum()
    }

    /// The mean squared norm of a column within a task. Over all rows each has a mean square of 1.
    pub fn mean_squared_norm(&self) -> f64 {
        self.rows() as f64 / self.count() as f64
    }

    /// The rows of a group.
    pub fn pooled(&self, group: &[usize]) -> (Array2<f64>, Vec<f64>) {
        let parts: Vec<_> = group.iter().map(|&task| self.a[task].view()).collect();
        let b = group.iter().flat_map(|&task| &self.b[task]).copied().collect();
        (ndarray::concatenate(Axis(0), &parts).expect("the tasks have the same columns"), b)
    }
}
