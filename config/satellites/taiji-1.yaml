# Mass, drag coefficient and the x axis: Wu et al. (2022). The paper gives no panels, and names y both as the flight
# direction and as the orbit normal; the first is taken.
mass: 180
drag_coefficient: 2.2
along_track: y
nadir: x
gnss_antenna: {offset: [-0.45, 0.1, 0.05], boresight: -x}
assumed: [panel areas, reflectivities, the y axis along track, the GNSS antenna's place]
panels:
  - {area: 1.21, normal: [1, 0, 0], visible: {specular: 0.3}}
  - {area: 1.21, normal: [-1, 0, 0], visible: {specular: 0.3}}
  - {area: 1.21, normal: [0, 1, 0], visible: {specular: 0.3}}
  - {area: 1.21, normal: [0, -1, 0], visible: {specular: 0.3}}
  - {area: 1.21, normal: [0, 0, 1], visible: {specular: 0.3}}
  - {area: 1.21, normal: [0, 0, -1], visible: {specular: 0.3}}
