"""The paper's notation for the error quantities of the SOSM system, valid in both LaTeX and mathtext."""

from reports._write._groups import Group

FIELDS = {
    "mu": r"\|\mu_i-\mu_{i,h}\|",
    "p": r"\|p-p_h\|",
    "tau": r"\|\tau-\tau_h\|",
    "sigma": r"\|\sigma-\sigma_h\|",
    "v": r"\|v-v_h\|",
    "v_species": r"\|v_i-v_{i,h}\|",
    "concentration": r"\|c_i-c_{i,h}\|",
    "mass_average": r"\|v_h-\Sigma_i\,\omega_i v_{i,h}\|",
    "theta_q": r"\Theta\times Q\ \mathrm{norm}",
}
DERIVATIVES = {
    "grad_mu": r"\|\nabla(\mu_i-\mu_{i,h})\|",
    "grad_p": r"\|\nabla(p-p_h)\|",
    "div_tau": r"\|\mathrm{div}(\tau-\tau_h)\|",
    "div_sigma": r"\|\mathrm{div}(\sigma-\sigma_h)\|",
    "driving_force": r"\|d_i-d_{i,h}\|",
}
NOTATION = FIELDS | DERIVATIVES


def is_sosm(group: Group) -> bool:
    """Whether the group holds SOSM errors. Any flow solver has a `p` and a `v`, so it takes three names."""
    quantities = {judgement.series.quantity for judgement in group.judgements}
    return len(quantities & NOTATION.keys()) >= 3


def notation(group: Group) -> dict[str, str]:
    """The formula for each quantity of the group that has one."""
    return NOTATION if is_sosm(group) else {}
