# A model made this translation from the English. No native speaker has checked it.

frame-heading = Courrier de { $site }
frame-footer = Ces pages n’encaissent aucun paiement, ne déposent aucun cookie et ne chargent rien d’ailleurs. Pour toute aide, écrivez à { $help }.
trouble-too-fast = Trop de demandes
trouble-too-fast-advice = Attendez quelques secondes, puis rechargez cette page.
trouble-not-understood = Cette demande n’a pas été comprise
trouble-not-understood-advice = Revenez en arrière, rechargez la page et réessayez.
trouble-fault = Une erreur s’est produite chez nous
trouble-fault-advice = Attendez une minute, puis rechargez cette page.
trouble-link = Ce lien ne fonctionne pas
trouble-link-advice = Ce lien est incomplet. Copiez-le en entier depuis le message.
trouble-link-expired = Ce lien ne fonctionne pas
trouble-link-expired-advice = Ce lien a expiré. Renvoyez votre message pour en recevoir un nouveau.
error-temporary = Ce n’est pas possible pour le moment. Réessayez dans une minute.
error-other = Cela n’a pas abouti. Vérifiez votre saisie et réessayez.
error-rate-limited = Il y a eu trop de tentatives. Attendez une minute et réessayez.
error-wrong-answer = La réponse est fausse.
error-no-guesses-left = Cette image a reçu trop de mauvaises réponses. Demandez-en une autre.
error-unknown-captcha = Il n’est plus possible de répondre à cette image. Demandez-en une autre.
error-out-of-stock = Il n’y a pas d’images pour le moment. Choisissez une autre méthode.
