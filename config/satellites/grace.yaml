# Panels after JPL's GRACE product specification, at second hand. The mass is that at launch.
mass: 487
drag_coefficient: 2.4
along_track: x
nadir: z
points_at_partner: true
# The ionosphere-free combination of GRACE A's L1 and L2 phase centres in JPL's VGN1B, assumed of B too.
gnss_antenna: {offset: [-0.0004, -0.0004, -0.41397], boresight: -z}
identifiers: [L09, L10, A, B]
assumed: [drag coefficient]
panels:
  - {area: 0.9551567, normal: [1, 0, 0], visible: {specular: 0.40, diffuse: 0.26}, infrared: {specular: 0.23, diffuse: 0.15}}
  - {area: 0.9551567, normal: [-1, 0, 0], visible: {specular: 0.40, diffuse: 0.26}, infrared: {specular: 0.23, diffuse: 0.15}}
  - {area: 3.1554792, normal: [0, 0.766044, -0.642787], visible: {specular: 0.05, diffuse: 0.30}, infrared: {specular: 0.03, diffuse: 0.16}}
  - {area: 3.1554792, normal: [0, -0.766044, -0.642787], visible: {specular: 0.05, diffuse: 0.30}, infrared: {specular: 0.03, diffuse: 0.16}}
  - {area: 0.2282913, normal: [0, -0.766044, 0.642787], visible: {specular: 0.40, diffuse: 0.26}, infrared: {specular: 0.23, diffuse: 0.15}}
  - {area: 0.2282913, normal: [0, 0.766044, 0.642787], visible: {specular: 0.40, diffuse: 0.26}, infrared: {specular: 0.23, diffuse: 0.15}}
  - {area: 6.071112, normal: [0, 0, 1], visible: {specular: 0.68, diffuse: 0.20}, infrared: {specular: 0.19, diffuse: 0.06}}
  - {area: 2.167362, normal: [0, 0, -1], visible: {specular: 0.05, diffuse: 0.30}, infrared: {specular: 0.03, diffuse: 0.16}}
