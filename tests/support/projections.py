"""Every registered projection, and the variants that take other paths through its shader."""

from domeplayer.geometry.projections.registry import PROJECTIONS

VARIANTS = [
    "fisheye:fov=360",
    "fisheye:fov=220,mapping=stereographic,cx=70,cy=30,radius=60,radius_y=45",
    "fisheye:fov=200,mapping=equisolid,crop=none",
    "fisheye:mapping=orthographic",
    "fisheye:power=1.5,flip=true",
    "fisheye:lens=Entaniya-HAL-250",
    "fisheye:poly=0.7/-0.02/0.01/-0.02,fov=170",
    "equirect:lon=-90/90,lat=-20/70",
    "equirect:lon=0/360",
    "perspective:throw=1.2,shift_x=0.1,shift_y=0.5",
    "billboard:swivel=30,lean=-20",
    "cubemap:layout=6x1",
    "cubemap:layout=cross",
    "cubemap:layout=eac",
    "cubemap:layout=cbmp,padding=2",
    "cylinder:lon=-100/140,lat=-10/50,lift=0.3",
    "cylinder:rows=radial,lat=0/90,split=true",
    "cylinder:rows=sine,lat=-60/80",
    "ring:inner=10,outer=40,lat=-10/60,inside_out=true",
    "dualfisheye:fov=200,front=left",
    "dualfisheye:fov=190,front=top",
]
SPECS = [*PROJECTIONS, *VARIANTS]


def aimed(spec, aim="pan=40,tilt=25,roll=10"):
    return f"{spec}{',' if ':' in spec else ':'}{aim}"
