// Colours are premultiplied, and blended as they are stored, as the CPU painter does.

struct Corner {
    @builtin(position) position: vec4<f32>,
    @location(0) uv: vec2<f32>,
    @location(1) color: vec4<f32>,
    @location(2) focus: vec2<f32>,
    @location(3) mode: f32,
}

@group(0) @binding(0) var paint: texture_2d<f32>;
@group(0) @binding(1) var paint_sampler: sampler;

@vertex
fn place(
    @location(0) position: vec2<f32>,
    @location(1) uv: vec2<f32>,
    @location(2) color: vec4<f32>,
    @location(3) focus: vec2<f32>,
    @location(4) mode: f32,
) -> Corner {
    return Corner(vec4(position, 0.0, 1.0), uv, color, focus, mode);
}

// How far `point` lies along the ray from `focus` to the unit circle.
fn radial(point: vec2<f32>, focus: vec2<f32>) -> f32 {
    let ray = point - focus;
    let along = dot(ray, focus);
    let room = 1.0 - dot(focus, focus);
    return (along + sqrt(along * along + room * dot(ray, ray))) / room;
}

// Modes: 0 is the colour alone, 1 the texture at uv, 2 a radial gradient.
@fragment
fn shade(corner: Corner) -> @location(0) vec4<f32> {
    if corner.mode < 0.5 {
        return corner.color;
    }
    var uv = corner.uv;
    if corner.mode > 1.5 {
        uv = vec2(radial(uv, corner.focus), 0.5);
    }
    return corner.color * textureSampleLevel(paint, paint_sampler, uv, 0.0);
}
