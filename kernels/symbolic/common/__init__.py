"""What the orderings and the analysis share: graphs, elimination trees and their costs."""
