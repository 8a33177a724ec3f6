use std::sync::Mutex;

/// A buffer that an operator keeps between products, so that a solver's loop allocates nothing.
/// Of two threads that come at once, one gets a new buffer.
#[derive(Debug, Default)]
pub struct Scratch<T>(Mutex<Vec<T>>);

impl<T: Clone + Default> Scratch<T> {
    /// Runs `task` on `len` entries, which hold whatever the last task left.
    pub fn with<R>(&self, len: usize, task: impl FnOnce(&mut [T]) -> R) -> R {
        let mut buffer =
            self.0.lock().map(|mut kept| std::mem::take(&mut *kept)).unwrap_or_default();
        if buffer.len() < len {
            buffer.resize(len, T::default());
        }
        let result = task(&mut buffer[..len]);
        if let Ok(mut kept) = self.0.lock() {
            *kept = buffer;
        }
        result
    }
}

impl<T> Clone for Scratch<T> {
    fn clone(&self) -> Self {
        Self(Mutex::default())
    }
}
