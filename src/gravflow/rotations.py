"""Rotations of a frame, as matrices and as quaternions with the scalar first.

A quaternion stands for the matrix that takes a vector's outer coordinates to its body coordinates, as in SCA1B.
Euler angles are converted here, since SciPy takes five to ten times as long for them.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from gravflow.arrays import Floats, Matrices, Vectors, dot, unit

_CONJUGATE = np.array([1, -1, -1, -1])  # SciPy turns the vector, and we turn the frame


def about_axis(axis: int, angle: Floats) -> Matrices:
    """Return Rx, Ry or Rz, which turn the frame by `angle` about axis 0, 1 or 2."""
    return turned_by(np.multiply.outer(angle, np.eye(3)[axis]))


def turned_by(rotation_vectors: Vectors) -> Matrices:
    """Return the rotations into frames that are turned about these vectors, by their lengths."""
    return Rotation.from_rotvec(-rotation_vectors).as_matrix()


def euler_to_quaternion(angles: Vectors) -> Floats:
    """Return the quaternions of Rx(theta) Ry(phi) Rz(psi), by Eq. 9 of Wu et al. (2022)."""
    cx, cy, cz = np.cos(angles.T / 2)
    sx, sy, sz = np.sin(angles.T / 2)
    parts = (
        cx * cy * cz + sx * sy * sz,
        sx * cy * cz - cx * sy * sz,
        cx * sy * cz + sx * cy * sz,
        cx * cy * sz - sx * sy * cz,
    )
    return np.column_stack(parts)


def matrix_to_euler(matrix: Matrices) -> Vectors:
    """Return the angles theta, phi and psi of Rx(theta) Ry(phi) Rz(psi)."""
    theta = np.arctan2(matrix[:, 1, 2], matrix[:, 2, 2])
    phi = -np.arctan2(matrix[:, 0, 2], np.hypot(matrix[:, 0, 0], matrix[:, 0, 1]))
    psi = np.arctan2(matrix[:, 0, 1], matrix[:, 0, 0])
    return np.column_stack([theta, phi, psi])


def quaternion_to_matrix(quaternion: Floats) -> Matrices:
    """Return the rotation matrices that the quaternions stand for."""
    return Rotation.from_quat(quaternion * _CONJUGATE, scalar_first=True).as_matrix()


def matrix_to_quaternion(matrix: Matrices) -> Floats:
    """Return the quaternions of rotation matrices, with either sign."""
    return Rotation.from_matrix(matrix, assume_valid=True).as_quat(scalar_first=True) * _CONJUGATE


def without_sign_flips(quaternion: Floats) -> Floats:
    """Return the quaternions with the signs that make the series smooth, since q and -q are one rotation."""
    flips = np.r_[0, np.cumsum(dot(quaternion[1:], quaternion[:-1]) < 0)][: len(quaternion)]
    return np.where(flips[:, None] % 2, -quaternion, quaternion)


def orbit_axes(position: Vectors, velocity: Vectors) -> Matrices:
    """Return matrices whose rows are the radial, along-track and orbit-normal directions."""
    radial = unit(position)
    normal = unit(np.cross(position, velocity))
    return np.stack([radial, np.cross(normal, radial), normal], axis=1)


def symmetric_matrices(rows: Floats) -> Matrices:
    """Return the symmetric matrices of the columns xx, yy, zz, xy, xz, yz."""
    return rows[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]


def symmetric_rows(matrices: Matrices) -> Floats:
    """Return the columns xx, yy, zz, xy, xz, yz of symmetric matrices."""
    return matrices[:, [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
