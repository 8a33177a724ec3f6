//! A page of shapes, on which `plotters` draws and from which either format is written.

use std::convert::Infallible;

use plotters_backend::text_anchor::{HPos, VPos};
use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind,
    FontTransform,
};
use sr3::ndarray::Array2;

/// The size that `plotters` gives a font is that of its line, which is so many ems.
const LINE: f32 = 1.24;

/// White, with the later shapes over the earlier ones.
pub struct Page {
    pub size: (u32, u32),
    pub shapes: Vec<Shape>,
}

pub enum Shape {
    Line {
        points: Vec<BackendCoord>,
        width: u32,
        colour: BackendColor,
    },
    Polygon {
        corners: Vec<BackendCoord>,
        colour: BackendColor,
    },
    Dot {
        centre: BackendCoord,
        radius: u32,
        colour: BackendColor,
    },
    Text(Label),
    /// `pixels` stretched over a square.
    Picture {
        corner: BackendCoord,
        side: i32,
        pixels: Array2<[u8; 3]>,
    },
}

/// Black text.
pub struct Label {
    pub text: String,
    pub at: BackendCoord,
    /// The size of an em.
    pub size: f32,
    pub anchor: HPos,
    /// How far the baseline lies below `at`, before the text is turned.
    pub drop: f32,
    /// Clockwise about `at`.
    pub degrees: f32,
}

type Done = Result<(), DrawingErrorKind<Infallible>>;

impl Page {
    fn add(&mut self, shape: Shape) -> Done {
        self.shapes.push(shape);
        Ok(())
    }
}

impl DrawingBackend for &mut Page {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        self.size
    }

    fn ensure_prepared(&mut self) -> Done {
        Ok(())
    }

    fn present(&mut self) -> Done {
        Ok(())
    }

    fn draw_pixel(&mut self, (x, y): BackendCoord, colour: BackendColor) -> Done {
        self.draw_rect((x, y), (x + 1, y + 1), &colour, true)
    }

    fn draw_line<S: BackendStyle>(
        &mut self,
        from: BackendCoord,
        to: BackendCoord,
        style: &S,
    ) -> Done {
        self.draw_path([from, to], style)
    }

    fn draw_rect<S: BackendStyle>(
        &mut self,
        a: BackendCoord,
        b: BackendCoord,
        style: &S,
        fill: bool,
    ) -> Done {
        let corners = [a, (b.0, a.1), b, (a.0, b.1)];
        match fill {
            true => self.fill_polygon(corners, style),
            false => self.draw_path(corners.into_iter().chain([a]), style),
        }
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        path: I,
        style: &S,
    ) -> Done {
        let (width, colour) = (style.stroke_width(), style.color());
        if colour.alpha == 0.0 {
            return Ok(());
        }
        self.add(Shape::Line { points: path.into_iter().collect(), width, colour })
    }

    fn draw_circle<S: BackendStyle>(
        &mut self,
        centre: BackendCoord,
        radius: u32,
        style: &S,
        _: bool,
    ) -> Done {
        self.add(Shape::Dot { centre, radius, colour: style.color() })
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        corners: I,
        style: &S,
    ) -> Done {
        self.add(Shape::Polygon { corners: corners.into_iter().collect(), colour: style.color() })
    }

    fn draw_text<S: BackendTextStyle>(&mut self, text: &str, style: &S, at: BackendCoord) -> Done {
        let size = style.size() as f32 / LINE;
        // Capitals are three quarters of an em high, and small letters half.
        let drop = match style.anchor().v_pos {
            VPos::Top => 0.75,
            VPos::Center => 0.25,
            VPos::Bottom => -0.25,
        };
        let degrees = match style.transform() {
            FontTransform::None => 0.0,
            FontTransform::Rotate90 => 90.0,
            FontTransform::Rotate180 => 180.0,
            FontTransform::Rotate270 => 270.0,
        };
        let anchor = style.anchor().h_pos;
        self.add(Shape::Text(Label {
            text: text.into(),
            at,
            size,
            anchor,
            drop: drop * size,
            degrees,
        }))
    }
}
