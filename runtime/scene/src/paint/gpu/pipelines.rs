//! The one shader, in its four uses.

use wgpu::{BlendState, ColorWrites, StencilOperation};

pub(super) const COLOR_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;
pub(super) const STENCIL_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Stencil8;
/// The one count that every GPU has.
pub(super) const SAMPLES: u32 = 4;

#[repr(C)]
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
pub(super) struct Vertex {
    /// From -1 to 1, with y upwards.
    pub(super) position: [f32; 2],
    pub(super) uv: [f32; 2],
    pub(super) color: [u8; 4],
    pub(super) focus: [f32; 2],
    /// As the shader numbers them.
    pub(super) mode: f32,
}

/// The stencil holds how many clips each sample is inside, and every pipeline touches only the
/// samples that are inside all of them.
pub(super) struct Pipelines {
    pub(super) texture_layout: wgpu::BindGroupLayout,
    pub(super) clear: wgpu::RenderPipeline,
    pub(super) draw: wgpu::RenderPipeline,
    pub(super) clip: wgpu::RenderPipeline,
    pub(super) unclip: wgpu::RenderPipeline,
}

impl Pipelines {
    pub(super) fn new(device: &wgpu::Device) -> Self {
        let entry = |binding, ty| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::FRAGMENT,
            ty,
            count: None,
        };
        let texture = wgpu::BindingType::Texture {
            sample_type: wgpu::TextureSampleType::Float { filterable: true },
            view_dimension: wgpu::TextureViewDimension::D2,
            multisampled: false,
        };
        let entries = [
            entry(0, texture),
            entry(1, wgpu::BindingType::Sampler(wgpu::SamplerBindingType::Filtering)),
        ];
        let texture_layout = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: None,
            entries: &entries,
        });
        let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &[Some(&texture_layout)],
            immediate_size: 0,
        });
        let module = &device.create_shader_module(wgpu::include_wgsl!("shader.wgsl"));

        let pipeline = |blend, write_mask, pass_op| {
            let face = wgpu::StencilFaceState {
                compare: wgpu::CompareFunction::Equal,
                pass_op,
                ..wgpu::StencilFaceState::IGNORE
            };
            let stencil =
                wgpu::StencilState { front: face, back: face, read_mask: 0xFF, write_mask: 0xFF };
            let vertices = wgpu::VertexBufferLayout {
                array_stride: size_of::<Vertex>() as u64,
                step_mode: wgpu::VertexStepMode::Vertex,
                attributes: &wgpu::vertex_attr_array![0 => Float32x2, 1 => Float32x2, 2 => Unorm8x4, 3 => Float32x2, 4 => Float32],
            };
            device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label: None,
                layout: Some(&layout),
                vertex: wgpu::VertexState {
                    module,
                    entry_point: Some("place"),
                    buffers: &[Some(vertices)],
                    compilation_options: Default::default(),
                },
                fragment: Some(wgpu::FragmentState {
                    module,
                    entry_point: Some("shade"),
                    targets: &[Some(wgpu::ColorTargetState {
                        format: COLOR_FORMAT,
                        blend,
                        write_mask,
                    })],
                    compilation_options: Default::default(),
                }),
                primitive: Default::default(),
                depth_stencil: Some(wgpu::DepthStencilState::stencil(STENCIL_FORMAT, stencil)),
                multisample: wgpu::MultisampleState { count: SAMPLES, ..Default::default() },
                multiview_mask: None,
                cache: None,
            })
        };
        Self {
            clear: pipeline(None, ColorWrites::ALL, StencilOperation::Keep),
            draw: pipeline(
                Some(BlendState::PREMULTIPLIED_ALPHA_BLENDING),
                ColorWrites::ALL,
                StencilOperation::Keep,
            ),
            clip: pipeline(None, ColorWrites::empty(), StencilOperation::IncrementClamp),
            unclip: pipeline(None, ColorWrites::empty(), StencilOperation::DecrementClamp),
            texture_layout,
        }
    }
}
