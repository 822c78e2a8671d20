//! Little-endian numbers from bytes that may end too soon.

/// The data ends before what it announces.
pub struct CutOff;

#[derive(Clone, Copy)]
pub struct Bytes<'a>(pub &'a [u8]);

macro_rules! numbers {
    ($($kind:ident),+) => {$(
        pub fn $kind(&mut self) -> Result<$kind, CutOff> {
            self.array().map($kind::from_le_bytes)
        }
    )+};
}

impl<'a> Bytes<'a> {
    numbers!(u8, i16, u16, i32, u32, i64, f32, f64);

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], CutOff> {
        self.take(N)?.try_into().map_err(|_| CutOff)
    }

    pub fn take(&mut self, length: usize) -> Result<&'a [u8], CutOff> {
        self.0.split_off(..length).ok_or(CutOff)
    }

    pub fn skip(&mut self, length: usize) -> Result<&mut Self, CutOff> {
        self.take(length)?;
        Ok(self)
    }

    /// A 32-bit count or offset.
    pub fn size(&mut self) -> Result<usize, CutOff> {
        self.u32().map(|size| size as usize)
    }

    /// Makes no room beforehand, so a false `count` costs nothing.
    pub fn list<T>(
        &mut self,
        count: usize,
        mut read: impl FnMut(&mut Self) -> Result<T, CutOff>,
    ) -> Result<Vec<T>, CutOff> {
        (0..count).map(|_| read(self)).collect()
    }
}
