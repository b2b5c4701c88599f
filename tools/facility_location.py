"""Generate the linear relaxation of facility location, with variable upper bounds."""

import argparse

import numpy as np
import scipy.sparse as sp

import dikin


def facility_location(sites, clients, seed=0, capacitated=False):
    """Sites and clients lie in the unit square, and serving a client costs its distance.

    Each client is served once, and by no site more than that site is open: x[i, j] ≤ y[i].
    The columns are x by sites, and then y. So the columns of y are long, and equally long.
    With capacities, each site has a further row for the demand that it meets.
    """
    random = np.random.default_rng(seed)
    distance = np.linalg.norm(random.random((sites, 1, 2)) - random.random((clients, 2)), axis=2)
    opening = random.uniform(0.5, 1.5, sites) * clients / 100
    each_site = sp.eye_array(sites)
    served = sp.kron(np.ones((1, sites)), sp.eye_array(clients))
    blocks = [
        [served, None],
        [sp.eye_array(sites * clients), -sp.kron(each_site, np.ones((clients, 1)))],
    ]
    if capacitated:
        demand = random.uniform(1, 5, (1, clients))
        blocks.append([sp.kron(each_site, demand), -3 * demand.sum() / sites * each_site])
    A = sp.block_array(blocks, format="csc")
    is_client = np.arange(A.shape[0]) < clients
    return dikin.LinearProgram(
        np.append(distance, opening),
        A,
        row_lower=np.where(is_client, 1.0, -np.inf),
        row_upper=1.0 * is_client,
        upper=np.append(np.full(sites * clients, np.inf), np.ones(sites)),
    )


def main():
    parser = argparse.ArgumentParser(prog="python -m tools.facility_location", description=__doc__)
    parser.add_argument("path", help="the MPS file to write")
    parser.add_argument("--sites", type=int, default=50)
    parser.add_argument("--clients", type=int, default=400)
    parser.add_argument("--capacitated", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    lp = facility_location(given.sites, given.clients, given.seed, given.capacitated)
    dikin.write(lp, given.path)


if __name__ == "__main__":
    main()
